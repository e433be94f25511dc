/* The pool calls of the C API. Include <weft/weft.h>, which also lists the errors.
 *
 * A pool is named by its pool file. Each call looks at the disks anew, so threads and processes may
 * share one: writers take turns, and readers run beside them. What a call has stored or removed is
 * durable when it returns WEFT_OK; after any error, each file is its old or its new version.
 *
 * Structures that the library hands out may gain fields at their ends. */
#ifndef WEFT_POOL_API_H_
#define WEFT_POOL_API_H_

#include <stddef.h>
#include <stdint.h>

#include "weft/export.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_pool weft_pool;
typedef struct weft_file weft_file;

/* Each call says which it takes, and refuses any other. */
enum {
  WEFT_RECURSIVE = 1,         /* Whole trees. */
  WEFT_UPDATE = 2,            /* Skip files whose size and mtime equal the stored ones. */
  WEFT_DEGRADED = 4,          /* Write with as few as k disks. */
  WEFT_FORCE = 8,             /* Overwrite what is at the destination. */
  WEFT_SALVAGE = 16,          /* Keep damaged files, with zeros where they are unreadable. */
  WEFT_DRY_RUN = 32,          /* Write nothing. */
  WEFT_DELETE = 64,           /* Mirror: remove what the source lacks, and is not excluded. */
  WEFT_CHECKSUM = 128,        /* As WEFT_UPDATE, but compare the bytes. */
  WEFT_ONE_FILE_SYSTEM = 256, /* Store a mount point as an empty directory. */
  WEFT_NO_REPLACE = 512,      /* Give WEFT_ERROR_EXISTS if the new name is taken. */
  WEFT_PRIVATE = 1024         /* Only the owner can read the disks. */
};

/* How a caller watches and steers a call. The pointer to it and any field may be zero. The
 * functions run on the calling thread, and their strings last until they return. */
typedef struct weft_control {
  void* context;
  /* total_bytes is 0 while unknown. */
  void (*progress)(void* context, const char* activity, uint64_t done_bytes, uint64_t total_bytes);
  /* Polled often. Once it is not 0, the call stops cleanly with WEFT_ERROR_CANCELLED. */
  int (*cancelled)(void* context);
  /* One line about something that was worked around, or a file that was left out. */
  void (*warn)(void* context, const char* message);
  /* A range of a stored file cannot be read. The call does all the rest of its work, and then
   * returns WEFT_ERROR_DATA_LOSS. */
  void (*lost)(void* context, const char* name, uint64_t offset, uint64_t length);
  /* Threads that code and hash; 0 picks a number for this machine. */
  int threads;
  /* The most that maintenance reads from all disks together; 0 for no limit. */
  uint64_t limit_bytes_per_second;
} weft_control;

/* Labels empty directories and writes the pool file. A k or m of 0 picks the default. */
WEFT_API int weft_pool_create(weft_pool** pool, const char* pool_file, const char* const* disks,
                              size_t disk_count, int k, int m, const weft_control* control);

/* The same, with settings as for weft_pool_set. Flags: WEFT_PRIVATE. */
WEFT_API int weft_pool_create_with(weft_pool** pool, const char* pool_file,
                                   const char* const* disks, size_t disk_count, int k, int m,
                                   const char* const* settings, size_t setting_count,
                                   unsigned flags, const weft_control* control);

/* Makes the assignments, each "KEY=VALUE" as for `weft set`, all or none. Then it tells visit,
 * which may be NULL, of each setting. With no assignments it writes nothing. */
WEFT_API int weft_pool_set(const weft_pool* pool, const char* const* assignments,
                           size_t assignment_count,
                           void (*visit)(void* context, const char* key, const char* value),
                           void* context, const weft_control* control);

/* Writes a new pool file from the disks alone. */
WEFT_API int weft_pool_assemble(weft_pool** pool, const char* pool_file, const char* const* disks,
                                size_t disk_count, const weft_control* control);

WEFT_API int weft_pool_open(weft_pool** pool, const char* pool_file);

/* Takes NULL. Files that were opened from the pool stay open. */
WEFT_API void weft_pool_close(weft_pool* pool);

/* Stores a file or a tree; with a NULL name, as the last part of source. If some files cannot be
 * read, it stores the others and returns WEFT_ERROR_IO. Flags: WEFT_UPDATE, WEFT_CHECKSUM,
 * WEFT_DELETE, WEFT_ONE_FILE_SYSTEM, WEFT_DRY_RUN, WEFT_DEGRADED. */
WEFT_API int weft_pool_put(const weft_pool* pool, const char* source, const char* name,
                           unsigned flags, const weft_control* control);

enum { WEFT_ACTION_STORE = 1, WEFT_ACTION_REMOVE = 2 };

/* The same, leaving out what matches the patterns of `weft put --exclude`. on_action may be NULL.
 * It is told of each name that is stored or removed, or in a dry run would be. */
WEFT_API int weft_pool_put_tree(const weft_pool* pool, const char* source, const char* name,
                                const char* const* exclude, size_t exclude_count,
                                void (*on_action)(void* context, int action, const char* name),
                                void* context, unsigned flags, const weft_control* control);

/* Stores what /bin/sh -c command writes to stdout. Unless it exits with 0, nothing is stored and
 * the call gives WEFT_ERROR_IO. Flags: WEFT_DEGRADED. */
WEFT_API int weft_pool_put_command(const weft_pool* pool, const char* name, const char* command,
                                   unsigned flags, const weft_control* control);

/* Flags: WEFT_DEGRADED. */
WEFT_API int weft_pool_put_bytes(const weft_pool* pool, const char* name, const void* bytes,
                                 size_t length, unsigned flags, const weft_control* control);

/* read fills the start of the buffer and returns the count: 0 at the end, or negative to give up
 * with WEFT_ERROR_IO. Flags: WEFT_DEGRADED. */
WEFT_API int weft_pool_put_stream(const weft_pool* pool, const char* name,
                                  int64_t (*read)(void* context, void* buffer, size_t capacity),
                                  void* context, unsigned flags, const weft_control* control);

/* Writes a file or a tree as exactly destination. Flags: WEFT_FORCE, WEFT_SALVAGE, and
 * WEFT_UPDATE, which skips files of equal size and mtime and overwrites the others. */
WEFT_API int weft_pool_get(const weft_pool* pool, const char* name, const char* destination,
                           unsigned flags, const weft_control* control);

/* Flags: WEFT_RECURSIVE. */
WEFT_API int weft_pool_remove(const weft_pool* pool, const char* name, unsigned flags,
                              const weft_control* control);

/* Renames a file or a tree atomically, and makes the directories above new_name. A file there gives
 * way to a file, and an empty directory to a directory. Flags: WEFT_NO_REPLACE. */
WEFT_API int weft_pool_move(const weft_pool* pool, const char* old_name, const char* new_name,
                            unsigned flags, const weft_control* control);

/* Makes a copy that shares the stored bytes. With the handle of a snapshot, old_name is in that.
 * new_name and the flags are as for weft_pool_move. */
WEFT_API int weft_pool_clone(const weft_pool* pool, const char* old_name, const char* new_name,
                             unsigned flags, const weft_control* control);

enum {
  WEFT_TYPE_FILE = 1,
  WEFT_TYPE_DIRECTORY = 2,
  WEFT_TYPE_SYMLINK = 3,
  WEFT_TYPE_FIFO = 4,
  WEFT_TYPE_SOCKET = 5,
  WEFT_TYPE_BLOCK = 6,
  WEFT_TYPE_CHARACTER = 7
};

typedef struct weft_entry {
  const char* name;   /* The full name. */
  const char* target; /* "" unless it is a symlink. */
  int type;
  uint32_t mode; /* Permission bits only. */
  uint32_t uid;
  uint32_t gid;
  uint64_t size;
  int64_t mtime_seconds;
  uint32_t mtime_nanoseconds;
  uint32_t links;      /* How many names it has. */
  uint64_t inode;      /* Hard links share it. It is never used again in this pool. */
  uint64_t device;     /* As st_rdev, for a block or character device. */
  uint64_t data_bytes; /* A file's size, less its holes. */
  int64_t atime_seconds;
  int64_t ctime_seconds;
  uint32_t atime_nanoseconds;
  uint32_t ctime_nanoseconds;
} weft_entry;

/* Visits what is in a directory ("" is the top), parents first; for any other name, that entry
 * alone. It stops, with WEFT_OK, once visit returns other than 0. Flags: WEFT_RECURSIVE. */
WEFT_API int weft_pool_list(const weft_pool* pool, const char* name,
                            int (*visit)(void* context, const weft_entry* entry), void* context,
                            unsigned flags, const weft_control* control);

/* Opens today's version of a file, for one thread at a time. Until it is closed, the space of
 * deleted files does not return. The control is copied, and its context must last that long.
 *
 * A file does not cross fork: in the child, weft_file_read gives WEFT_ERROR_INVALID_ARGUMENT and
 * weft_file_close does nothing. The parent is not affected. */
WEFT_API int weft_file_open(weft_file** file, const weft_pool* pool, const char* name,
                            const weft_control* control);

/* Lasts until the file is closed. NULL for NULL. */
WEFT_API const weft_entry* weft_file_entry(const weft_file* file);

/* Reads a range. *count is less than length only at the end of the file. After
 * WEFT_ERROR_DATA_LOSS, other ranges can still be read. */
WEFT_API int weft_file_read(weft_file* file, uint64_t offset, void* buffer, size_t length,
                            size_t* count);

/* Takes NULL. */
WEFT_API void weft_file_close(weft_file* file);

enum {
  WEFT_POOL_HEALTHY = 0,
  WEFT_POOL_DEGRADED = 1, /* Everything is readable, with less protection. */
  WEFT_POOL_DAMAGED = 2,  /* Something is unreadable. */
  WEFT_POOL_UNAVAILABLE = 3
};

enum {
  WEFT_DISK_OK = 0,
  WEFT_DISK_MISSING = 1,
  WEFT_DISK_STALE = 2,
  WEFT_DISK_REBUILDING = 3,
  WEFT_DISK_FOREIGN = 4,
  WEFT_DISK_FAILING = 5
};

typedef struct weft_disk_status {
  const char* path;
  const char* id;
  const char* detail; /* Why, if the state is not WEFT_DISK_OK. */
  int state;
  uint64_t used_bytes;
  uint64_t free_bytes;
  uint64_t read_errors;
  uint64_t write_errors;
  uint64_t checksum_errors;
  const char* device; /* The physical device, such as "sda". Empty if unknown. */
  int read_only;
  int free_known;    /* 0 if its file system reports no size. */
  const char* model; /* Of the drive, as last seen. Empty if unknown. */
  const char* serial;
  int64_t absent_since; /* Seconds since 1970; 0 unless it is missing or failing. */
} weft_disk_status;

/* A command that is at work on the pool, and may write to it. */
typedef struct weft_job_status {
  const char* command;
  uint32_t pid;
  uint64_t done_bytes;
  uint64_t total_bytes; /* 0 while unknown. */
} weft_job_status;

typedef struct weft_unfinished_scrub {
  int64_t started_seconds; /* Since 1970. */
  uint64_t done_bytes;
  uint64_t total_bytes;
  uint64_t fault_count;
  uint64_t repaired_count;
} weft_unfinished_scrub;

typedef struct weft_status {
  const char* id;
  int state;
  int tolerates; /* How many more disks may be lost, worst case. */
  int k;
  int m;
  uint64_t files;
  uint64_t stored_bytes;
  uint64_t free_bytes;
  uint64_t reclaimable_bytes;
  int64_t last_scrub_seconds; /* Since 1970; 0 for never. */
  size_t disk_count;
  const weft_disk_status* const* disks;
  int tolerates_devices; /* As `tolerates`, where disks on one device are lost together. */
  int free_known;        /* 0 if a disk's free space is unknown. */
  uint32_t format;
  uint64_t snapshots;
  uint64_t snapshot_bytes; /* Of segments that only snapshots use, parity not counted. */
  size_t job_count;
  const weft_job_status* const* jobs;
  const weft_unfinished_scrub* unfinished_scrub; /* NULL if there is none. */
  /* With snapshot_bytes and reclaimable_bytes, these four add up to the disks' used_bytes. */
  uint64_t data_bytes;  /* The present tree's. Holes do not count, and cloned bytes count once. */
  uint64_t held_bytes;  /* Deleted and kept by a snapshot, in segments that the tree uses too. */
  uint64_t slack_bytes; /* Checksums, padding, and deleted data that is not worth reclaiming. */
  uint64_t parity_bytes;
  int catalog_damaged; /* 1 if a page of the catalog is bad on every disk. */
  int encrypted;
  uint64_t uncompressed_bytes; /* What all segments hold, parity not counted, */
  uint64_t compressed_bytes;   /* and what that takes. */
  int replica;
  int receiving; /* 1 if it has part of a snapshot. */
} weft_status;

/* Reads no data and writes nothing. */
WEFT_API int weft_pool_status(const weft_pool* pool, const weft_status** status);

/* Takes NULL. */
WEFT_API void weft_status_free(const weft_status* status);

/* The outcome of maintenance. It never grows, as the caller provides it. The pointer may be NULL;
 * it is filled on WEFT_OK, and when the work ends with files lost. */
typedef struct weft_report {
  int state; /* The pool's, afterwards. */
  uint64_t read_bytes;
  uint64_t written_bytes;
  uint64_t freed_bytes;
  uint64_t fault_count;
  uint64_t repaired_count;
} weft_report;

typedef struct weft_replacement {
  const char* old_disk; /* A path or an id. */
  const char* new_disk;
} weft_replacement;

/* Each of these can be stopped at any moment and called again. Faults also go to control->warn. */

enum {
  WEFT_RESTART = 0x10000,     /* Start a new pass of scrub even if one is unfinished. */
  WEFT_RESUME_ONLY = 0x20000, /* Do nothing unless one is. */
  WEFT_MEND_CATALOG = 0x40000 /* Give up the pages of the catalog that are bad on every disk. */
};

/* Continues an unfinished pass. Flags: WEFT_DRY_RUN, WEFT_RESTART, WEFT_RESUME_ONLY,
 * WEFT_MEND_CATALOG. */
WEFT_API int weft_pool_scrub(const weft_pool* pool, unsigned flags, weft_report* report,
                             const weft_control* control);

/* The same, but it stops at the end of a segment once that many seconds have passed; 0 is no limit.
 * finished may be NULL. It is filled when the report is, with 0 if work is left. */
WEFT_API int weft_pool_scrub_for(const weft_pool* pool, unsigned flags, double seconds,
                                 int* finished, weft_report* report, const weft_control* control);

/* With no replacements, brings stale disks up to date. */
WEFT_API int weft_pool_rebuild(const weft_pool* pool, const weft_replacement* replacements,
                               size_t replacement_count, weft_report* report,
                               const weft_control* control);

/* A rebuild that also reconstructs absent disks' shards into the others' free space.
 * unhealed_bytes may be NULL. It is filled when the report is, with what has not moved. */
WEFT_API int weft_pool_heal(const weft_pool* pool, uint64_t* unhealed_bytes, weft_report* report,
                            const weft_control* control);

WEFT_API int weft_pool_add_disk(const weft_pool* pool, const char* disk, weft_report* report,
                                const weft_control* control);

WEFT_API int weft_pool_remove_disk(const weft_pool* pool, const char* disk, weft_report* report,
                                   const weft_control* control);

/* A k or m of 0 keeps the pool's own. */
WEFT_API int weft_pool_restripe(const weft_pool* pool, int k, int m, weft_report* report,
                                const weft_control* control);

/* Bytes are over all disks, but for the free ones, which count data. It never grows. */
typedef struct weft_restripe_plan {
  uint64_t segments; /* That are not at that k+m. */
  uint64_t read_bytes;
  uint64_t written_bytes;
  uint64_t free_bytes;
  uint64_t free_bytes_after;
  uint64_t lacking_bytes; /* Unless this is 0, the restripe would be refused. */
} weft_restripe_plan;

/* What that call would do. It writes nothing. */
WEFT_API int weft_pool_plan_restripe(const weft_pool* pool, int k, int m, weft_restripe_plan* plan);

WEFT_API int weft_pool_compact(const weft_pool* pool, weft_report* report,
                               const weft_control* control);

#define WEFT_DEFAULT_THRESHOLD (100.0 / 64)

/* Rewrites the segments of which at least threshold_percent is deleted data, the emptiest first.
 * seconds and finished are as for weft_pool_scrub_for. */
WEFT_API int weft_pool_compact_for(const weft_pool* pool, double threshold_percent, double seconds,
                                   int* finished, weft_report* report, const weft_control* control);

/* It never grows. Any field may be zero. Strings and the status last until a function returns. */
typedef struct weft_watch_options {
  double interval_seconds;   /* 0 is a minute. */
  double heal_after_seconds; /* 0 is half an hour, and a negative number is never. */
  const char* state_file;    /* NULL is the pool file's name with ".watch" added. */
  void* context;
  /* event is "disk-failed" and so on. Unless it returns 0, the event comes again later. */
  int (*on_event)(void* context, const char* event, const char* message, const weft_status* status);
  void (*on_check)(void* context, const weft_status* status);
} weft_watch_options;

/* Does what `weft watch` does, and returns WEFT_OK once control->cancelled says so. */
WEFT_API int weft_pool_watch(const weft_pool* pool, const weft_watch_options* options,
                             const weft_control* control);

#ifdef __cplusplus
}
#endif

#endif /* WEFT_POOL_API_H_ */
