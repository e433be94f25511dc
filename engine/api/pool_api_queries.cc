// The C calls that only look at a pool: listing, reading a file, status.
#include <memory>
#include <utility>
#include <vector>

#include "api/guard.h"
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

// A weft_status, with all that it points to.
class OwnedStatus : public weft_status {
 public:
  explicit OwnedStatus(PoolStatus status) : weft_status{}, status_(std::move(status)) {
    disks_.reserve(status_.disks.size());
    for (const DiskStatus& disk : status_.disks) {
      disks_.push_back({.path = disk.path.c_str(),
                        .id = disk.id.c_str(),
                        .detail = disk.detail.c_str(),
                        .state = static_cast<int>(disk.state),
                        .used_bytes = disk.used_bytes,
                        .free_bytes = disk.free_bytes,
                        .read_errors = disk.errors.read,
                        .write_errors = disk.errors.write,
                        .checksum_errors = disk.errors.checksum,
                        .device = disk.device.c_str(),
                        .read_only = disk.read_only ? 1 : 0,
                        .free_known = disk.free_known ? 1 : 0});
      pointers_.push_back(&disks_.back());
    }
    id = status_.id.c_str();
    state = static_cast<int>(status_.state);
    tolerates = status_.tolerates;
    tolerates_devices = status_.tolerates_devices;
    free_known = status_.free_known ? 1 : 0;
    k = status_.k;
    m = status_.m;
    files = status_.files;
    stored_bytes = status_.stored_bytes;
    free_bytes = status_.free_bytes;
    reclaimable_bytes = status_.reclaimable_bytes;
    last_scrub_seconds = status_.last_scrub.value_or(ScrubRecord{}).finished_seconds;
    disk_count = pointers_.size();
    disks = pointers_.data();
    format = status_.format;
    snapshots = status_.snapshots;
    snapshot_bytes = status_.snapshot_bytes;
    data_bytes = status_.data_bytes;
    held_bytes = status_.held_bytes;
    slack_bytes = status_.slack_bytes;
    parity_bytes = status_.parity_bytes;
    catalog_damaged = status_.catalog_damaged ? 1 : 0;
    AddWork();
  }

 private:
  void AddWork() {
    jobs_.reserve(status_.jobs.size());
    for (const JobStatus& job : status_.jobs) {
      jobs_.push_back({job.command.c_str(), job.pid, job.done_bytes, job.total_bytes});
      job_pointers_.push_back(&jobs_.back());
    }
    job_count = job_pointers_.size();
    jobs = job_pointers_.data();
    if (const auto& scrub = status_.unfinished_scrub) {
      scrub_ = {scrub->started_seconds, scrub->done_bytes, scrub->total_bytes, scrub->fault_count,
                scrub->repaired_count};
      unfinished_scrub = &scrub_;
    }
  }

  const PoolStatus status_;
  std::vector<weft_disk_status> disks_;
  std::vector<const weft_disk_status*> pointers_;
  std::vector<weft_job_status> jobs_;
  std::vector<const weft_job_status*> job_pointers_;
  weft_unfinished_scrub scrub_{};
};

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
