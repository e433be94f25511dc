/* The calls of the C API for encrypted pools. Include <weft/weft.h>.
 *
 * A handle that has been given no key uses the file that WEFT_KEY_FILE names, or else the pool
 * file's key_file. A missing or wrong key gives WEFT_ERROR_NO_KEY, and nothing is written. Once a
 * key has been read, the process dumps no core, and only root can trace it. */
#ifndef WEFT_KEY_API_H_
#define WEFT_KEY_API_H_

#include "weft/pool_api.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_key weft_key;

/* Each gets the key at once, and drops one final newline. The command runs under /bin/sh. */
WEFT_API int weft_key_new(weft_key** key, const void* bytes, size_t length);
WEFT_API int weft_key_from_file(weft_key** key, const char* path);
WEFT_API int weft_key_from_command(weft_key** key, const char* command);

/* Takes NULL. The handles that have been given the key keep it. */
WEFT_API void weft_key_free(weft_key* key);

/* As weft_pool_create_with. The new handle has the key. A lost key is lost data. */
WEFT_API int weft_pool_create_encrypted(weft_pool** pool, const char* pool_file,
                                        const char* const* disks, size_t disk_count, int k, int m,
                                        const char* const* settings, size_t setting_count,
                                        unsigned flags, const weft_key* key,
                                        const weft_control* control);

/* For all later calls on the handle, and what they open. No other thread may use it meanwhile. */
WEFT_API int weft_pool_use_key(weft_pool* pool, const weft_key* key);

/* It needs no key. */
WEFT_API int weft_pool_list_keys(const weft_pool* pool,
                                 void (*visit)(void* context, int slot, int64_t created_seconds),
                                 void* context);

/* The second replaces the slot that the handle's key opens. slot may be NULL, and gets the number.
 */
WEFT_API int weft_pool_add_key(const weft_pool* pool, const weft_key* new_key, int* slot,
                               const weft_control* control);
WEFT_API int weft_pool_change_key(const weft_pool* pool, const weft_key* new_key, int* slot,
                                  const weft_control* control);

/* A negative slot is the one that the handle's key opens. The last cannot be removed. */
WEFT_API int weft_pool_remove_key(const weft_pool* pool, int slot, const weft_control* control);

#ifdef __cplusplus
}
#endif

#endif /* WEFT_KEY_API_H_ */
