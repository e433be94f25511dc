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
  int base;              /* 1 if replication needs it, so that retention keeps it. */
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

/* Only the second deletes one that replication needs. */
WEFT_API int weft_snapshot_delete(const weft_pool* pool, const char* name,
                                  const weft_control* control);
WEFT_API int weft_snapshot_delete_base(const weft_pool* pool, const char* name,
                                       const weft_control* control);

/* Deletes as weft_snapshot_create_keeping does, and makes none. Some count must not be 0. */
WEFT_API int weft_snapshot_prune(const weft_pool* pool, const weft_retention* keep,
                                 const weft_control* control);

/* Makes a name, or with NULL everything, what it was. What was added below it since is removed. */
WEFT_API int weft_snapshot_restore(const weft_pool* pool, const char* snapshot, const char* name,
                                   const weft_control* control);

/* A handle through which weft_pool_get, weft_pool_list, weft_pool_clone and weft_file_open read
 * the snapshot. Other calls refuse it. It holds nothing on the disks. Close it with
 * weft_pool_close. */
WEFT_API int weft_snapshot_open(weft_pool** snapshot, const weft_pool* pool, const char* name);

/* May gain fields at its end. */
typedef struct weft_change {
  const char* change; /* "added", "removed", "modified", "metadata" or "renamed". */
  const char* name;
  int type;             /* As that of a weft_entry. */
  const char* old_name; /* NULL unless it was renamed. */
} weft_change;

/* What has changed from one snapshot to another, or with NULL to the present tree. It stops, with
 * WEFT_OK, once visit returns other than 0. */
WEFT_API int weft_pool_diff(const weft_pool* pool, const char* old_snapshot,
                            const char* new_snapshot,
                            int (*visit)(void* context, const weft_change* change), void* context,
                            const weft_control* control);

/* It never grows, as the caller provides it. */
typedef struct weft_replicated {
  uint64_t snapshots;
  uint64_t sent_bytes;
} weft_replicated;

/* Both send the snapshots that the replica lacks. The first run needs an empty pool. `via` is a
 * shell command such as "ssh backup", and `replica_file` a path on its far side. The report may be
 * NULL. */
WEFT_API int weft_pool_replicate(const weft_pool* pool, const weft_pool* replica,
                                 weft_replicated* report, const weft_control* control);
WEFT_API int weft_pool_replicate_via(const weft_pool* pool, const char* via,
                                     const char* replica_file, weft_replicated* report,
                                     const weft_control* control);

/* The far side of that, which talks through two descriptors and leaves them open. */
WEFT_API int weft_pool_receive(const weft_pool* replica, int input, int output,
                               const weft_control* control);

/* Makes a replica an ordinary pool, whose files are those of its newest snapshot. */
WEFT_API int weft_pool_promote(const weft_pool* replica, const weft_control* control);

#ifdef __cplusplus
}
#endif

#endif /* WEFT_SNAPSHOT_API_H_ */
