/* The volume calls of the C API: a pool as a file system, for any number of threads. Include
 * <weft/weft.h>. The contracts are those of weft::Volume, in weft/volume.h.
 *
 * A change is durable after weft_volume_sync, or within five seconds. */
#ifndef WEFT_VOLUME_API_H_
#define WEFT_VOLUME_API_H_

#include <stddef.h>
#include <stdint.h>

#include "weft/export.h"
#include "weft/pool_api.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_volume weft_volume;
typedef struct weft_volume_file weft_volume_file;

enum { WEFT_ROOT_NODE = 1 };
enum { WEFT_VOLUME_READ_ONLY = 0, WEFT_VOLUME_WRITABLE = 1, WEFT_VOLUME_DEGRADED = 2 };

typedef struct weft_time {
  int64_t seconds; /* Since 1970, UTC. */
  uint32_t nanoseconds;
} weft_time;

/* It never grows, as the caller provides it. Where it is a result, the pointer may be NULL. */
typedef struct weft_node {
  uint64_t id;
  int type;      /* WEFT_TYPE_* */
  uint32_t mode; /* Permission bits only. */
  uint32_t uid;
  uint32_t gid;
  uint32_t links;
  uint64_t size;
  uint64_t data_bytes; /* The size, less the holes. */
  uint64_t device;
  weft_time atime;
  weft_time mtime;
  weft_time ctime;
} weft_node;

/* After a volume call has failed on this thread: the errno value that a file system would give. */
WEFT_API int weft_volume_errno(void);

/* `mode` is WEFT_VOLUME_*. The control is copied, and its context must last as long as the volume
 * and its files. Its functions run on any thread. */
WEFT_API int weft_volume_open(weft_volume** volume, const weft_pool* pool, int mode,
                              const weft_control* control);

/* The same with options. `snapshot` is a name or NULL; with one, the volume shows that snapshot
 * with the numbers of the live tree, and `mode` must be read-only. `flags` are these: */
enum {
  WEFT_VOLUME_SNAPSHOTS_OWNER = 1, /* ".snapshots" has the mode 0500. */
  WEFT_VOLUME_SNAPSHOTS_NONE = 2,  /* There is no ".snapshots". */
  WEFT_VOLUME_EXCLUSIVE = 4,       /* As a mount: no other such volume is writable beside it. */
  WEFT_VOLUME_KEEP_REMOVED = 8     /* What loses its last name lasts until weft_volume_forget. */
};
WEFT_API int weft_volume_open_with(weft_volume** volume, const weft_pool* pool, int mode,
                                   const char* snapshot, unsigned flags,
                                   const weft_control* control);

/* A change to read-only commits first. */
WEFT_API int weft_volume_set_mode(weft_volume* volume, int mode);
WEFT_API int weft_volume_forget(weft_volume* volume, uint64_t id);

/* Syncs, and frees the handle whatever it returns. Open files stay open. Takes NULL. */
WEFT_API int weft_volume_close(weft_volume* volume);

WEFT_API int weft_volume_sync(weft_volume* volume);
WEFT_API int weft_volume_refresh(weft_volume* volume);
WEFT_API int weft_volume_space(weft_volume* volume, uint64_t* used_bytes, uint64_t* free_bytes);

WEFT_API int weft_volume_stat(weft_volume* volume, uint64_t id, weft_node* node);

/* With its id, the generation names a node for good. The birth time is 0 if it is not known. Either
 * pointer may be NULL. */
WEFT_API int weft_volume_birth(weft_volume* volume, uint64_t id, uint32_t* generation,
                               weft_time* birth);
WEFT_API int weft_volume_lookup(weft_volume* volume, uint64_t directory, const char* name,
                                weft_node* node);

/* In byte order, behind the name `after`, which may be NULL. It stops once visit returns other
 * than 0. That must not use the volume. */
WEFT_API int weft_volume_list(weft_volume* volume, uint64_t directory, const char* after,
                              int (*visit)(void* context, const char* name, const weft_node* node),
                              void* context);

/* These three set *length, and add no NUL. With a capacity of 0 they do no more; with too little,
 * they give WEFT_ERROR_LIMIT. In the list, each name ends with a NUL. */
WEFT_API int weft_volume_readlink(weft_volume* volume, uint64_t id, char* buffer, size_t capacity,
                                  size_t* length);
WEFT_API int weft_volume_get_attribute(weft_volume* volume, uint64_t id, const char* name,
                                       void* buffer, size_t capacity, size_t* length);
WEFT_API int weft_volume_list_attributes(weft_volume* volume, uint64_t id, char* buffer,
                                         size_t capacity, size_t* length);

/* Takes the type, mode, uid, gid and device of `like`. `target` is for a symlink, and else NULL. */
WEFT_API int weft_volume_create(weft_volume* volume, uint64_t directory, const char* name,
                                const weft_node* like, const char* target, weft_node* node);
WEFT_API int weft_volume_link(weft_volume* volume, uint64_t id, uint64_t directory,
                              const char* name);
WEFT_API int weft_volume_unlink(weft_volume* volume, uint64_t directory, const char* name);
WEFT_API int weft_volume_rmdir(weft_volume* volume, uint64_t directory, const char* name);

enum { WEFT_RENAME_REPLACE = 0, WEFT_RENAME_KEEP = 1, WEFT_RENAME_EXCHANGE = 2 };
WEFT_API int weft_volume_rename(weft_volume* volume, uint64_t from_directory, const char* from_name,
                                uint64_t to_directory, const char* to_name, int mode);

/* The same, and in the same step it makes a node like `left` with the old name: no symlink. */
WEFT_API int weft_volume_rename_leaving(weft_volume* volume, uint64_t from_directory,
                                        const char* from_name, uint64_t to_directory,
                                        const char* to_name, int mode, const weft_node* left);

/* Sets those of `values` that `fields` names. */
enum {
  WEFT_SET_MODE = 1,
  WEFT_SET_UID = 2,
  WEFT_SET_GID = 4,
  WEFT_SET_SIZE = 8,
  WEFT_SET_ATIME = 16,
  WEFT_SET_MTIME = 32
};
WEFT_API int weft_volume_change(weft_volume* volume, uint64_t id, const weft_node* values,
                                unsigned fields);

enum { WEFT_ATTRIBUTE_ANY = 0, WEFT_ATTRIBUTE_CREATE = 1, WEFT_ATTRIBUTE_REPLACE = 2 };
WEFT_API int weft_volume_set_attribute(weft_volume* volume, uint64_t id, const char* name,
                                       const void* value, size_t length, int mode);
WEFT_API int weft_volume_remove_attribute(weft_volume* volume, uint64_t id, const char* name);

WEFT_API int weft_volume_file_open(weft_volume_file** file, weft_volume* volume, uint64_t id,
                                   int writable);

/* A writable file that goes once it is closed, unless weft_volume_link has given it a name. */
WEFT_API int weft_volume_file_create_unnamed(weft_volume_file** file, weft_volume* volume,
                                             uint64_t directory, const weft_node* like,
                                             weft_node* node);

/* Reports a failed commit of the file's changes, and frees it in any case. Takes NULL. */
WEFT_API int weft_volume_file_close(weft_volume_file* file);

/* *count is less than length only at the end of the file, or when the pool has become full. */
WEFT_API int weft_volume_file_read(weft_volume_file* file, uint64_t offset, void* buffer,
                                   size_t length, size_t* count);
WEFT_API int weft_volume_file_write(weft_volume_file* file, uint64_t offset, const void* bytes,
                                    size_t length, size_t* count);
WEFT_API int weft_volume_file_punch(weft_volume_file* file, uint64_t offset, uint64_t length);

/* As copy_file_range, but the files then share the stored bytes. count may be less than length, and
 * is 0 only at the end of the source. */
WEFT_API int weft_volume_file_clone(weft_volume_file* file, uint64_t offset,
                                    const weft_volume_file* source, uint64_t source_offset,
                                    uint64_t length, uint64_t* count);

/* As lseek's SEEK_DATA and SEEK_HOLE. WEFT_ERROR_NOT_FOUND where that gives ENXIO. */
WEFT_API int weft_volume_file_find_data(weft_volume_file* file, uint64_t offset, uint64_t* found);
WEFT_API int weft_volume_file_find_hole(weft_volume_file* file, uint64_t offset, uint64_t* found);

WEFT_API int weft_volume_file_sync(weft_volume_file* file);

#ifdef __cplusplus
}
#endif

#endif /* WEFT_VOLUME_API_H_ */
