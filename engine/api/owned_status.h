#pragma once

#include <utility>
#include <vector>

#include "weft/reports.h"
#include "weft/weft.h"

namespace weft::api {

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
                        .free_known = disk.free_known ? 1 : 0,
                        .model = disk.model.c_str(),
                        .serial = disk.serial.c_str(),
                        .absent_since = disk.absent_since.value_or(0)});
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
    encrypted = status_.cipher ? 1 : 0;
    uncompressed_bytes = status_.uncompressed_bytes;
    compressed_bytes = status_.compressed_bytes;
    replica = status_.is_replica ? 1 : 0;
    receiving = status_.is_receiving ? 1 : 0;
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

}  // namespace weft::api
