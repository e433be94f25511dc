// The C calls that only look at a pool: listing, reading a file, status.
#include <memory>
#include <utility>
#include <vector>

#include "api/guard.h"
#include "api/owned_status.h"
#include "api/pool_api_handle.h"

namespace weft::api {
namespace {

static_assert(WEFT_TYPE_CHARACTER == static_cast<int>(EntryType::kCharacter));
static_assert(WEFT_POOL_UNAVAILABLE == static_cast<int>(PoolState::kUnavailable));
static_assert(WEFT_DISK_FAILING == static_cast<int>(DiskState::kFailing));

// The result points into its argument.
weft_entry EntryView(const Entry& entry) {
  return {.name = entry.name.c_str(),
          .target = entry.target.c_str(),
          .type = static_cast<int>(entry.type),
          .mode = entry.mode,
          .uid = entry.uid,
          .gid = entry.gid,
          .size = entry.size,
          .mtime_seconds = entry.mtime.seconds,
          .mtime_nanoseconds = entry.mtime.nanoseconds,
          .links = entry.links,
          .inode = entry.inode,
          .device = entry.device,
          .data_bytes = entry.data_bytes,
          .atime_seconds = entry.atime.seconds,
          .ctime_seconds = entry.ctime.seconds,
          .atime_nanoseconds = entry.atime.nanoseconds,
          .ctime_nanoseconds = entry.ctime.nanoseconds};
}

Snapshot OpenTree(const weft_pool* pool, const weft_control* control) {
  const Pool steered = SteeredToRead(pool, control);
  return steered.Open(pool->snapshot);
}

}  // namespace
}  // namespace weft::api

struct weft_file {
  weft::FileReader reader;
  const weft_entry entry = weft::api::EntryView(reader.entry());
};

using weft::Entry;
using weft::api::CheckFlags;
using weft::api::EntryView;
using weft::api::Guard;
using weft::api::NotNull;
using weft::api::OpenTree;
using weft::api::OwnedStatus;
using weft::api::Steered;

int weft_pool_list(const weft_pool* pool, const char* name,
                   int (*visit)(void* context, const weft_entry* entry), void* context,
                   unsigned flags, const weft_control* control) {
  return Guard([&] {
    NotNull(visit, "visit");
    CheckFlags(flags, WEFT_RECURSIVE);
    OpenTree(pool, control).List(NotNull(name, "name"), flags != 0, [&](const Entry& entry) {
      const weft_entry view = EntryView(entry);
      return visit(context, &view) == 0;
    });
  });
}

int weft_file_open(weft_file** file, const weft_pool* pool, const char* name,
                   const weft_control* control) {
  return Guard([&] {
    *NotNull(file, "file") = nullptr;
    *file = new weft_file{OpenTree(pool, control).OpenFile(NotNull(name, "name"))};
  });
}

const weft_entry* weft_file_entry(const weft_file* file) {
  return file == nullptr ? nullptr : &file->entry;
}

int weft_file_read(weft_file* file, uint64_t offset, void* buffer, size_t length, size_t* count) {
  return Guard([&] {
    *NotNull(count, "count") = 0;
    if (length > 0) NotNull(buffer, "buffer");
    *count = NotNull(file, "file")->reader.Read(offset, {static_cast<uint8_t*>(buffer), length});
  });
}

void weft_file_close(weft_file* file) { delete file; }

int weft_pool_status(const weft_pool* pool, const weft_status** status) {
  return Guard([&] {
    *NotNull(status, "status") = nullptr;
    *status = new OwnedStatus(Steered(pool, nullptr).Status());
  });
}

void weft_status_free(const weft_status* status) { delete static_cast<const OwnedStatus*>(status); }
