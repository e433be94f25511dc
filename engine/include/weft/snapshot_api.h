/* The snapshot calls of the C API. Include <weft/weft.h>, which also lists the errors.
 *
 * A snapshot keeps the whole tree as it was, and copies nothing. Its data is as protected as any
 * other, and keeps its space until the snapshot is deleted. */
#ifndef WEFT_SNAPSHOT_API_H_
#define WEFT_SNAPSHOT_API_H_

#include "weft/pool_api.h"

#ifdef __cplusplus
extern "C" {
#endif

/* May gain fields at its end. */
typedef struct weft_snapshot_info {
  const char* name;
  int64_t created_seconds; /* Since 1970. */
  uint64_t generation;
  uint64_t unique_bytes; /* What no other tree uses, parity not counted. */
  const char* id;        /* Random. Empty in a pool of format 2. */
} weft_snapshot_info;

/* With a NULL name, it is named by the time in UTC. Unless keep is 0, all but the newest keep of
 * the snapshots so named are then deleted. */
WEFT_API int weft_snapshot_create(const weft_pool* pool, const char* name, uint64_t keep,
                                  const weft_control* control);

/* Each count but the first keeps the newest snapshot of that many hours, days, weeks or months that
 * have one, in UTC. A count of 0 keeps none by itself. It never grows, as the caller provides it.
 */
typedef struct weft_retention {
  uint64_t last;
  uint64_t hourly;
  uint64_t daily;
  uint64_t weekly;
  uint64_t monthly;
} weft_retention;

/* The same. Unless all counts are 0, it deletes those so named that none of the counts keeps. */
WEFT_API int weft_snapshot_create_keeping(const weft_pool* pool, const char* name,
                                          const weft_retention* keep, const weft_control* control);

/* Oldest first. It stops, with WEFT_OK, once visit returns other than 0. */
WEFT_API int weft_snapshot_list(const weft_pool* pool,
                                int (*visit)(void* context, const weft_snapshot_info* snapshot),
                                void* context, const weft_control* control);

WEFT_API int weft_snapshot_delete(const weft_pool* pool, const char* name,
                                  const weft_control* control);

/* Makes a name, or with NULL everything, what it was. What was added below it since is removed. */
WEFT_API int weft_snapshot_restore(const weft_pool* pool, const char* snapshot, const char* name,
                                   const weft_control* control);

/* A handle through which weft_pool_get, weft_pool_list, weft_pool_clone and weft_file_open read
 * the snapshot. Other calls refuse it. It holds nothing on the disks. Close it with
 * weft_pool_close. */
WEFT_API int weft_snapshot_open(weft_pool** snapshot, const weft_pool* pool, const char* name);

#ifdef __cplusplus
}
#endif

#endif /* WEFT_SNAPSHOT_API_H_ */
