#include "cli/pool/status_json.h"

#include <algorithm>

namespace weft::cli {
namespace {

Json DiskJson(const DiskStatus& disk) {
  return {{"path", disk.path},
          {"state", Name(disk.state)},
          {"detail", disk.detail},
          {"id", disk.id},
          {"used_bytes", disk.used_bytes},
          {"free_bytes", disk.free_bytes},
          {"free_known", disk.free_known},
          {"device", disk.device},
          {"model", disk.model},
          {"serial", disk.serial},
          {"absent_since", disk.absent_since ? Json(*disk.absent_since) : Json()},
          {"read_only", disk.read_only},
          {"absent_shards", disk.absent_shards},
          {"errors",
           {{"read", disk.errors.read},
            {"write", disk.errors.write},
            {"checksum", disk.errors.checksum}}}};
}

}  // namespace

std::string CompressionText(const Settings& settings) {
  const auto described = Describe(settings);
  return std::ranges::find_if(described, [](const auto& one) { return one.first == "compression"; })
      ->second;
}

double CompressionRatio(const PoolStatus& status) {
  if (status.compressed_bytes == 0) return 1;
  return static_cast<double>(status.uncompressed_bytes) /
         static_cast<double>(status.compressed_bytes);
}

Json SettingsJson(const Settings& settings) {
  return {{"min_parity", settings.min_parity.value_or(0)},
          {"compression", CompressionText(settings)}};
}

Json StatusJson(const PoolStatus& status) {
  Json disks = Json::array();
  for (const DiskStatus& disk : status.disks) disks.push_back(DiskJson(disk));
  Json last_scrub;
  if (const auto& scrub = status.last_scrub) {
    last_scrub = {{"finished", scrub->finished_seconds},
                  {"fault_count", scrub->fault_count},
                  {"repaired_count", scrub->repaired_count}};
  }
  Json unfinished_scrub;
  if (const auto& scrub = status.unfinished_scrub) {
    unfinished_scrub = {{"started", scrub->started_seconds},
                        {"done_bytes", scrub->done_bytes},
                        {"total_bytes", scrub->total_bytes},
                        {"fault_count", scrub->fault_count},
                        {"repaired_count", scrub->repaired_count}};
  }
  Json jobs = Json::array();
  for (const JobStatus& job : status.jobs) {
    jobs.push_back({{"command", job.command},
                    {"pid", job.pid},
                    {"done_bytes", job.done_bytes},
                    {"total_bytes", job.total_bytes}});
  }
  return {{"state", Name(status.state)},
          {"tolerates", status.tolerates},
          {"tolerates_devices", status.tolerates_devices},
          {"k", status.k},
          {"m", status.m},
          {"stored_bytes", status.stored_bytes},
          {"free_bytes", status.free_bytes},
          {"free_known", status.free_known},
          {"reclaimable_bytes", status.reclaimable_bytes},
          {"files", status.files},
          {"segments", status.segments},
          {"id", status.id},
          {"generation", status.generation},
          {"last_scrub", std::move(last_scrub)},
          {"unfinished_scrub", std::move(unfinished_scrub)},
          {"jobs", std::move(jobs)},
          {"format", status.format},
          {"snapshots", status.snapshots},
          {"snapshot_bytes", status.snapshot_bytes},
          {"data_bytes", status.data_bytes},
          {"held_bytes", status.held_bytes},
          {"slack_bytes", status.slack_bytes},
          {"parity_bytes", status.parity_bytes},
          {"catalog_damaged", status.catalog_damaged},
          {"encrypted", status.cipher.has_value()},
          {"cipher", status.cipher ? Json(Name(*status.cipher)) : Json()},
          {"uncompressed_bytes", status.uncompressed_bytes},
          {"compressed_bytes", status.compressed_bytes},
          {"compression_ratio", CompressionRatio(status)},
          {"replica", status.is_replica},
          {"receiving", status.is_receiving},
          {"settings", SettingsJson(status.settings)},
          {"disks", std::move(disks)}};
}

}  // namespace weft::cli
