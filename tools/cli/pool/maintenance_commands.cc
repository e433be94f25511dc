// The commands that repair and reshape a pool. Each can be stopped and run again.
#include <memory>

#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

// Whether reduced protection afterwards means that the command fell short.
enum class Purpose { kRepair, kReshape };

using Work = std::function<MaintenanceReport(const Pool&)>;

// A repair that has too few disks even to start must not look milder than one that finds losses.
MaintenanceReport Repair(const Pool& pool, const Work& work) {
  try {
    return work(pool);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kUnavailable && pool.Status().state == PoolState::kUnavailable) {
      throw Error(ErrorCode::kDataLoss, error.what());
    }
    throw;
  }
}

// Completes a command that has only its own parameters with those that all of these share.
Command MaintenanceCommand(Command command, Purpose purpose, std::string_view verb,
                           const Work& work) {
  struct Arguments {
    std::string pool;
    bool json = false;
    JobArguments job;
  };
  auto arguments = std::make_shared<Arguments>();
  command.parameters.insert(command.parameters.begin(), PoolParameter(&arguments->pool));
  command.parameters.insert(command.parameters.end(),
                            {arguments->job.LimitOption(), arguments->job.ThreadsOption(),
                             JsonOption(&arguments->json), arguments->job.QuietOption()});
  command.run = [arguments, purpose, verb, work] {
    Job job(arguments->job);
    const Pool pool(arguments->pool, job.control());
    const MaintenanceReport report = purpose == Purpose::kRepair ? Repair(pool, work) : work(pool);
    const ExitCode code = FinishMaintenance(job, verb, report, arguments->json);
    return code == ExitCode::kDegraded && purpose == Purpose::kReshape ? ExitCode::kDone : code;
  };
  return command;
}

}  // namespace

Command ScrubCommand() {
  auto dry_run = std::make_shared<bool>();
  return MaintenanceCommand(
      {.name = "scrub",
       .summary = "Read everything from the media, and repair it",
       .details = "Checks data, parity, labels and the catalog, and lists each fault by disk, file "
                  "and offset. Exits with 0 if all is well afterwards, 3 if protection is still "
                  "reduced, and 4 if data is lost.",
       .examples = {"weft scrub pool.toml --limit 200M"},
       .parameters = {{"-n, --dry-run", dry_run.get(), "Write nothing"}}},
      Purpose::kRepair, "Scrubbed", [dry_run](const Pool& pool) { return pool.Scrub(*dry_run); });
}

Command RebuildCommand() {
  auto pairs = std::make_shared<std::vector<std::pair<std::string, std::string>>>();
  return MaintenanceCommand(
      {.name = "rebuild",
       .summary = "Restore full protection",
       .details = "Brings stale disks up to date, and fills new ones. Nothing is written to an "
                  "empty directory, which may be a missing mount, unless --replace names it. After "
                  "an interruption, run it again: it skips finished work.",
       .examples = {"weft rebuild pool.toml",
                    "weft rebuild pool.toml --replace /mnt/disk3 /mnt/disk7"},
       .parameters = {{"--replace OLD NEW", pairs.get(),
                       "The disk OLD is gone, and the empty directory NEW takes its place. They "
                       "may be the same path. May be repeated"}}},
      Purpose::kRepair, "Rebuilt", [pairs](const Pool& pool) {
        std::vector<Replacement> replacements;
        for (const auto& [old_disk, new_disk] : *pairs)
          replacements.push_back({old_disk, new_disk});
        return pool.Rebuild(replacements);
      });
}

Command AddDiskCommand() {
  auto disks = std::make_shared<std::vector<std::string>>();
  return MaintenanceCommand(
      {.name = "add-disk",
       .summary = "Grow a pool",
       .details = "New data uses the disks at once. 'weft restripe' spreads stored data over them.",
       .examples = {"weft add-disk pool.toml /mnt/disk7"},
       .parameters = {{"DISK...", disks.get(), "Empty directories, of any size"}}},
      Purpose::kReshape, "Added", [disks](const Pool& pool) { return pool.AddDisks(*disks); });
}

Command RemoveDiskCommand() {
  auto disk = std::make_shared<std::string>();
  return MaintenanceCommand(
      {.name = "remove-disk",
       .summary = "Move a disk's shards to the others, and drop it",
       .details = "The disk may be alive or dead. At least k+m must remain, with room for its "
                  "shards; otherwise nothing moves.",
       .examples = {"weft remove-disk pool.toml /mnt/disk2"},
       .parameters = {{"DISK", disk.get(), "Its path or its id, as 'weft status --json' gives"}}},
      Purpose::kReshape, "Removed", [disk](const Pool& pool) { return pool.RemoveDisk(*disk); });
}

Command RestripeCommand() {
  auto options = std::make_shared<RestripeOptions>();
  return MaintenanceCommand(
      {.name = "restripe",
       .summary = "Change k+m, and even out the disks",
       .details = "Works a segment at a time, so it needs little free space. Raising m alone "
                  "writes only the new parity.",
       .examples = {"weft restripe pool.toml -k 6 -m 3", "weft restripe pool.toml"},
       .parameters = {{"-k K", &options->k, "Data shards (default: unchanged)"},
                      {"-m M", &options->m, "Parity shards (default: unchanged)"}}},
      Purpose::kReshape, "Restriped",
      [options](const Pool& pool) { return pool.Restripe(*options); });
}

Command CompactCommand() {
  return MaintenanceCommand(
      {.name = "compact",
       .summary = "Return the space of deleted files",
       .details =
           "Rewrites segments of which a 64th or more is deleted data, and merges the small "
           "ones that many little puts leave. 'weft status' shows how much can be reclaimed.",
       .examples = {"weft compact pool.toml"}},
      Purpose::kReshape, "Compacted", [](const Pool& pool) { return pool.Compact(); });
}

}  // namespace weft::cli
