#include <algorithm>
#include <memory>
#include <set>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "cli/pool/prometheus.h"
#include "cli/pool/status_json.h"
#include "cli/text.h"
#include "cli/units.h"
#include "mount/mount.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct StatusArguments {
  std::string pool;
  bool json = false;
  KeyArguments key;
  bool prometheus = false;
};

// Where disks share devices, what may be lost is less than their number suggests.
std::string DevicesText(const PoolStatus& status) {
  std::set<std::string> devices;
  for (const DiskStatus& disk : status.disks) {
    if (!disk.device.empty()) devices.insert(disk.device);
  }
  if (devices.size() == 1) {
    return fmt::format("all disks are on {}, and losing that device loses everything",
                       EscapeForTerminal(*devices.begin()));
  }
  if (status.tolerates_devices == 0)
    return "disks share devices, and losing one device can lose data";
  return fmt::format("disks share devices, so only {} may be lost",
                     FormatCount(static_cast<uint64_t>(status.tolerates_devices), "device"));
}

std::string FreeText(uint64_t free_bytes, bool known) {
  return known ? FormatSize(free_bytes) : "unknown";
}

std::string StateText(const PoolStatus& status) {
  const std::string_view name = Name(status.state);
  if (status.state == PoolState::kUnavailable) {
    return Paint(name, Color::kRed) + ": too few disks are present";
  }
  if (status.state == PoolState::kDamaged) {
    return Paint(name, Color::kRed) + ": some data cannot be read";
  }
  return fmt::format(
      "{}: {} may be lost",
      Paint(name, status.state == PoolState::kHealthy ? Color::kGreen : Color::kYellow),
      status.tolerates > 0 ? "any " + FormatCount(static_cast<uint64_t>(status.tolerates), "disk")
                           : "no more disks");
}

std::string ScrubText(const std::optional<ScrubRecord>& scrub) {
  if (!scrub) return "never";
  return fmt::format("{}, {}, {} repaired", FormatTime(scrub->finished_seconds),
                     FormatCount(scrub->fault_count, "fault"), scrub->repaired_count);
}

std::string ProgressText(uint64_t done_bytes, uint64_t total_bytes) {
  return FormatSize(done_bytes) + (total_bytes == 0 ? "" : " of " + FormatSize(total_bytes));
}

using Mounts = std::vector<mount::RunningMount>;

std::string_view ModeName(VolumeMode mode) {
  return mode == VolumeMode::kReadOnly   ? "read-only"
         : mode == VolumeMode::kWritable ? "writable"
                                         : "degraded";
}

Mounts FindMounts(const std::string& pool, const PoolStatus& status) {
  std::vector<uint32_t> servers;
  for (const JobStatus& job : status.jobs) {
    if (job.command == "mount") servers.push_back(job.pid);
  }
  return mount::MountsOf(pool, servers);
}

void AddWorkRows(const PoolStatus& status, const Mounts& mounts,
                 std::vector<std::vector<std::string>>& rows) {
  if (const auto& scrub = status.unfinished_scrub) {
    rows.push_back({"Unfinished scrub",
                    fmt::format("since {}, {}, {}, {} repaired", FormatTime(scrub->started_seconds),
                                ProgressText(scrub->done_bytes, scrub->total_bytes),
                                FormatCount(scrub->fault_count, "fault"), scrub->repaired_count)});
  }
  for (const mount::RunningMount& one : mounts) {
    rows.push_back({"Mounted", fmt::format("on {}, {} ({})", EscapeForTerminal(one.directory),
                                           ModeName(one.mode),
                                           one.pid == 0 ? "its server has not answered"
                                                        : fmt::format("pid {}", one.pid))});
  }
  for (const JobStatus& job : status.jobs) {
    const bool is_mount = job.command == "mount";
    if (is_mount && !mounts.empty()) continue;
    rows.push_back(
        {"Running",
         fmt::format("{} (pid {}){}", EscapeForTerminal(job.command), job.pid,
                     is_mount ? "" : ", " + ProgressText(job.done_bytes, job.total_bytes))});
  }
}

void PrintDisks(const std::vector<DiskStatus>& disks) {
  std::vector<std::vector<std::string>> rows = {
      {"DISK", "STATE", "USED", "FREE", "DEVICE", "READ/WRITE/CHECKSUM ERRORS"}};
  for (const DiskStatus& disk : disks) {
    const bool is_ok = disk.state == DiskState::kOk;
    rows.push_back(
        {EscapeForTerminal(disk.path), Paint(Name(disk.state), is_ok ? Color::kGreen : Color::kRed),
         FormatSize(disk.used_bytes), FreeText(disk.free_bytes, disk.free_known),
         disk.device.empty() ? "-" : EscapeForTerminal(disk.device),
         fmt::format("{}/{}/{}", disk.errors.read, disk.errors.write, disk.errors.checksum)});
  }
  PrintTable("llrrll", rows);
}

// So that the right drive is pulled.
std::string DriveText(const DiskStatus& disk) {
  std::string text;
  if (!disk.model.empty()) text += "; model " + disk.model;
  if (!disk.serial.empty()) text += "; serial " + disk.serial;
  if (disk.absent_since) text += "; since " + FormatTime(*disk.absent_since);
  return text;
}

// For a pool that is degraded by disks that are out. Empty if healing has nothing to do with it.
std::string HealingStep(const std::string& pool, const PoolStatus& status) {
  int members = 0;
  int out = 0;
  uint64_t bytes = 0;
  for (const DiskStatus& disk : status.disks) {
    members += disk.id.empty() ? 0 : 1;
    out += disk.absent_since ? 1 : 0;
    bytes += disk.absent_since ? disk.used_bytes : 0;
  }
  if (out == 0 || out > status.m || members <= status.k + status.m) return "";
  if (bytes == 0)
    return fmt::format(" No data depends on it, so 'weft remove-disk {} DISK' can also drop it.",
                       pool);
  return fmt::format(" 'weft rebuild {} --heal' protects the data without a new disk.", pool);
}

// What an operator should run now, if anything.
std::string NextStep(const std::string& pool, const PoolStatus& status) {
  if (status.state == PoolState::kHealthy) return "";
  if (std::ranges::any_of(status.disks, [](const DiskStatus& disk) { return disk.denied; })) {
    return "Check the permissions and the owners of the disks' files.";
  }
  if (status.generation == 0) {
    return fmt::format("Reconnect the disks. If they have moved, run 'weft assemble {} DISK...'.",
                       pool);
  }
  const auto is_ok = [](const DiskStatus& disk) { return disk.state == DiskState::kOk; };
  if (status.catalog_damaged && std::ranges::all_of(status.disks, is_ok)) {
    return fmt::format(
        "A page of the catalog is bad on every disk. 'weft get {0} / DEST --salvage' copies out "
        "all "
        "the rest. 'weft scrub {0} --mend-catalog' gives up what that page held.",
        pool);
  }
  if (status.state == PoolState::kDamaged && std::ranges::all_of(status.disks, is_ok)) {
    return fmt::format(
        "'weft rebuild {}' names the damaged files. Store them again or remove them, {}and run "
        "it once more.",
        pool, status.snapshots == 0 ? "" : "delete the snapshots that hold them, ");
  }
  if (status.state != PoolState::kDegraded) {
    return fmt::format(
        "Reconnect disks if you can. 'weft scrub {} --dry-run' names the damaged files.", pool);
  }
  std::string replacements;
  for (const DiskStatus& disk : status.disks) {
    if (!disk.id.empty() && disk.state != DiskState::kOk && disk.state != DiskState::kStale &&
        disk.state != DiskState::kRebuilding) {
      replacements += fmt::format(" --replace {} NEW", disk.path);
    }
  }
  if (std::ranges::count(status.disks, DiskState::kFailing, &DiskStatus::state) != 0) {
    return fmt::format(
        "Fix what is failing and run 'weft rebuild {0}', or run 'weft rebuild {0}{1}'.{2}", pool,
        replacements, HealingStep(pool, status));
  }
  return fmt::format("{} 'weft rebuild {}{}'.{}",
                     replacements.empty() ? "Run" : "Reconnect what is missing, or run", pool,
                     replacements, HealingStep(pool, status));
}

std::string PoolFreeText(const PoolStatus& status) {
  const auto is_usable = [](const DiskStatus& disk) { return !disk.device.empty(); };
  std::string text = FreeText(status.free_bytes, status.free_known);
  if (std::ranges::count_if(status.disks, is_usable) >= status.k + status.m ||
      status.free_bytes != 0)
    return text;
  return fmt::format("{}, until {} disks are present", text, status.k + status.m);
}

// Holes and clones make files larger than their data.
std::string SizesText(const PoolStatus& status) {
  const std::string sizes = FormatSize(status.stored_bytes);
  return sizes == FormatSize(status.data_bytes) ? "" : ", whose sizes come to " + sizes;
}

void PrintStatus(const std::string& pool, const PoolStatus& status) {
  std::vector<std::vector<std::string>> rows = {
      {"State", StateText(status)},
      {"Code",
       fmt::format("{}+{} on {}", status.k, status.m, FormatCount(status.disks.size(), "disk"))},
      {"Stored",
       fmt::format("{} in {}", FormatSize(status.data_bytes), FormatCount(status.files, "file")) +
           SizesText(status)},
      {"Free", PoolFreeText(status)},
      {"Reclaimable", FormatSize(status.reclaimable_bytes)},
      {"Snapshots", status.snapshots == 0
                        ? "none"
                        : fmt::format("{}, which alone hold {}", status.snapshots,
                                      FormatSize(status.snapshot_bytes + status.held_bytes))},
      {"Overhead", fmt::format("{} of parity, {} of checksums and padding",
                               FormatSize(status.parity_bytes), FormatSize(status.slack_bytes))},
      {"Format", fmt::to_string(status.format)},
      {"Last scrub", ScrubText(status.last_scrub)}};
  if (status.settings.compression_level != 0 ||
      status.compressed_bytes != status.uncompressed_bytes) {
    rows.push_back(
        {"Compression",
         fmt::format("{}; the ratio is {:.2f}x ({} takes {})", CompressionText(status.settings),
                     CompressionRatio(status), FormatSize(status.uncompressed_bytes),
                     FormatSize(status.compressed_bytes))});
  }
  if (status.cipher) rows.push_back({"Encryption", std::string(Name(*status.cipher))});
  if (status.is_replica) {
    rows.push_back({"Replica", status.is_receiving
                                   ? "yes, with part of a snapshot that the next run completes"
                                   : "yes"});
  }
  AddWorkRows(status, FindMounts(pool, status), rows);
  if (status.generation == 0) rows.resize(1);  // With no catalog, the rest is unknown.
  if (status.tolerates_devices < status.tolerates) {
    rows.insert(rows.begin() + 1, {"Devices", Paint(DevicesText(status), Color::kYellow)});
  }
  PrintTable("ll", rows);
  Print("\n");
  PrintDisks(status.disks);
  const std::string next_step = NextStep(pool, status);
  if (!next_step.empty()) Print("\n");
  for (const DiskStatus& disk : status.disks) {
    if (!disk.detail.empty())
      Print("{}\n", EscapeForTerminal(disk.path + ": " + disk.detail + DriveText(disk)));
  }
  if (!next_step.empty()) Print("{}\n", EscapeForTerminal(next_step));
}

ExitCode RunStatus(const StatusArguments& arguments) {
  if (arguments.json && arguments.prometheus) UsageError("give --json or --prometheus, not both");
  const PoolStatus status = Pool(arguments.pool, WarningsOnly(arguments.key)).Status();
  if (arguments.json) {
    Json json = StatusJson(status);
    Json& mounts = json["mounts"] = Json::array();
    for (const mount::RunningMount& one : FindMounts(arguments.pool, status)) {
      mounts.push_back(
          {{"directory", one.directory}, {"mode", ModeName(one.mode)}, {"pid", one.pid}});
    }
    PrintJson(std::move(json));
  } else if (arguments.prometheus) {
    WriteStdout(PrometheusText(status));
  } else {
    PrintStatus(arguments.pool, status);
  }
  return ExitCodeFor(status.state);
}

}  // namespace

Command StatusCommand() {
  auto arguments = std::make_shared<StatusArguments>();
  return {.name = "status",
          .summary = "Show the health and the space of a pool and its disks",
          .details =
              "Reads no data and writes nothing. Exits with 3 if protection is reduced, and "
              "with 4 if data cannot be read.",
          .examples = {"weft status pool.toml", "weft status pool.toml --json | jq .tolerates"},
          .parameters = {PoolParameter(&arguments->pool),
                         arguments->key.FileOption(),
                         arguments->key.CommandOption(),
                         JsonOption(&arguments->json),
                         {"--prometheus", &arguments->prometheus, "Print Prometheus metrics"}},
          .run = [arguments] { return RunStatus(*arguments); }};
}

}  // namespace weft::cli
