#include "cli/pool/prometheus.h"

#include <fmt/format.h>

#include <map>
#include <string_view>

#include "cli/text.h"

namespace weft::cli {
namespace {

std::string MetricLabel(std::string_view name, std::string_view value) {
  std::string label = fmt::format("{}=\"", name);
  for (const char letter : EscapeForTerminal(value)) {
    if (letter == '\\' || letter == '"') label += '\\';
    label += letter;
  }
  return label + '"';
}

// Groups samples under their metrics, as the format demands.
class Metrics {
 public:
  template <typename Number>
  void Add(std::string_view name, std::string_view help, std::string_view labels, Number value) {
    Metric& metric = metrics_[name];
    metric.help = help;
    // A repeated series, as from a disk that is listed twice, would void the whole scrape.
    metric.samples.emplace(labels, fmt::to_string(value));
  }

  std::string Text() const {
    std::string text;
    for (const auto& [name, metric] : metrics_) {
      text += fmt::format("# HELP weft_{0} {1}.\n# TYPE weft_{0} {2}\n", name, metric.help,
                          name.ends_with("_total") ? "counter" : "gauge");
      for (const auto& [labels, value] : metric.samples) {
        text += fmt::format("weft_{}{{{}}} {}\n", name, labels, value);
      }
    }
    return text;
  }

 private:
  struct Metric {
    std::string_view help;
    std::map<std::string, std::string> samples;
  };

  std::map<std::string_view, Metric> metrics_;
};

void AddDiskMetrics(Metrics& metrics, const std::string& pool, const DiskStatus& disk) {
  const std::string labels = pool + "," + MetricLabel("disk", disk.path);
  for (const DiskState state : {DiskState::kOk, DiskState::kMissing, DiskState::kStale,
                                DiskState::kRebuilding, DiskState::kForeign, DiskState::kFailing}) {
    metrics.Add("disk_state", "1 for the state that the disk is in",
                labels + "," + MetricLabel("state", Name(state)), int{disk.state == state});
  }
  metrics.Add("disk_used_bytes", "Space that shard files take", labels, disk.used_bytes);
  if (disk.free_known)
    metrics.Add("disk_free_bytes", "Space left on the disk", labels, disk.free_bytes);
  metrics.Add("disk_read_only", "1 if the disk is mounted read-only", labels, int{disk.read_only});
  if (!disk.device.empty()) {
    metrics.Add("disk_info", "Always 1; names the physical device",
                labels + "," + MetricLabel("device", disk.device), 1);
  }
  metrics.Add("disk_absent_shards", "Shard files that should be on the disk and are not", labels,
              disk.absent_shards);
  for (const auto& [kind, count] : {std::pair{"read", disk.errors.read},
                                    {"write", disk.errors.write},
                                    {"checksum", disk.errors.checksum}}) {
    metrics.Add("disk_errors_total", "Errors over the life of the disk",
                labels + "," + MetricLabel("kind", kind), count);
  }
}

void AddWorkMetrics(Metrics& metrics, const std::string& pool, const PoolStatus& status) {
  metrics.Add("pool_jobs", "Commands that are at work on the pool", pool, status.jobs.size());
  for (const JobStatus& job : status.jobs) {
    const std::string labels =
        fmt::format("{},{},pid=\"{}\"", pool, MetricLabel("command", job.command), job.pid);
    metrics.Add("job_done_bytes", "How far a running command has come", labels, job.done_bytes);
    metrics.Add("job_total_bytes", "All that it has to do; 0 while unknown", labels,
                job.total_bytes);
  }
  if (const auto& scrub = status.unfinished_scrub) {
    metrics.Add("unfinished_scrub_started_timestamp_seconds", "When the unfinished scrub began",
                pool, scrub->started_seconds);
    metrics.Add("unfinished_scrub_done_bytes", "Data that it has checked", pool, scrub->done_bytes);
    metrics.Add("unfinished_scrub_total_bytes", "Data that it checks in all", pool,
                scrub->total_bytes);
    metrics.Add("unfinished_scrub_faults", "Faults that it has found", pool, scrub->fault_count);
  }
}

// What only a catalog tells, and so is unknown without one.
void AddCatalogMetrics(Metrics& metrics, const std::string& pool, const PoolStatus& status) {
  metrics.Add("pool_data_shards", "The pool's k", pool, status.k);
  metrics.Add("pool_parity_shards", "The pool's m", pool, status.m);
  metrics.Add("pool_files", "Stored files and symlinks", pool, status.files);
  metrics.Add("pool_stored_bytes", "The sum of the files' sizes", pool, status.stored_bytes);
  if (status.free_known)
    metrics.Add("pool_free_bytes", "Data that still fits", pool, status.free_bytes);
  metrics.Add("pool_reclaimable_bytes", "Deleted data that still takes space", pool,
              status.reclaimable_bytes);
  metrics.Add("pool_format", "The version of the catalog's format", pool, status.format);
  metrics.Add("pool_snapshots", "How many snapshots there are", pool, status.snapshots);
  metrics.Add("pool_snapshot_bytes", "Data that snapshots hold in segments of their own", pool,
              status.snapshot_bytes);
  metrics.Add("pool_held_bytes", "Deleted data that snapshots hold in other segments", pool,
              status.held_bytes);
  metrics.Add("pool_uncompressed_bytes", "What all segments hold", pool, status.uncompressed_bytes);
  metrics.Add("pool_compressed_bytes", "What that takes, without parity", pool,
              status.compressed_bytes);
  metrics.Add("pool_data_bytes", "The present files' data, without holes or clones", pool,
              status.data_bytes);
  metrics.Add("pool_slack_bytes", "Checksums, padding, and deleted data not worth reclaiming", pool,
              status.slack_bytes);
  metrics.Add("pool_parity_bytes", "Space that parity takes", pool, status.parity_bytes);
  AddWorkMetrics(metrics, pool, status);
  if (const auto& scrub = status.last_scrub) {
    metrics.Add("last_scrub_timestamp_seconds", "When the last scrub finished", pool,
                scrub->finished_seconds);
    metrics.Add("last_scrub_faults", "Faults that the last scrub found", pool, scrub->fault_count);
    metrics.Add("last_scrub_repaired_faults", "Faults that the last scrub repaired", pool,
                scrub->repaired_count);
  }
}

}  // namespace

std::string PrometheusText(const PoolStatus& status) {
  Metrics metrics;
  const std::string pool = MetricLabel("pool", status.id);
  for (const PoolState state :
       {PoolState::kHealthy, PoolState::kDegraded, PoolState::kDamaged, PoolState::kUnavailable}) {
    metrics.Add("pool_state", "1 for the state that the pool is in",
                pool + "," + MetricLabel("state", Name(state)), int{status.state == state});
  }
  metrics.Add("pool_tolerates", "How many more disks may be lost", pool, status.tolerates);
  metrics.Add("pool_tolerates_devices", "How many more physical devices may be lost", pool,
              status.tolerates_devices);
  if (status.generation != 0) AddCatalogMetrics(metrics, pool, status);
  for (const DiskStatus& disk : status.disks) AddDiskMetrics(metrics, pool, disk);
  return metrics.Text();
}

}  // namespace weft::cli
