// The commands that repair and reshape a pool. Each can be stopped and run again.
#include <fmt/format.h>

#include <memory>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "cli/units.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

// Whether reduced protection afterwards means that the command fell short.
enum class Purpose { kRepair, kReshape };

using Work = std::function<MaintenanceReport(const Pool&)>;

// Gives nothing unless the command line asks for a dry run.
using Rehearsal = std::function<std::optional<ExitCode>(const Pool&, bool json)>;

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
                           const Work& work, const Rehearsal& rehearse = {}) {
  struct Arguments {
    std::string pool;
    bool json = false;
    WorkArguments work;
  };
  auto arguments = std::make_shared<Arguments>();
  command.parameters.insert(command.parameters.begin(), PoolParameter(&arguments->pool));
  command.parameters.insert(command.parameters.end(),
                            {arguments->work.LimitOption(), arguments->work.ThreadsOption(),
                             arguments->work.key.FileOption(), arguments->work.key.CommandOption(),
                             JsonOption(&arguments->json), arguments->work.QuietOption()});
  command.run = [arguments, purpose, verb, work, rehearse] {
    Supervisor supervisor(arguments->work);
    MaintenanceOutput output(supervisor, arguments->json);
    const Pool pool(arguments->pool, output.control());
    if (const auto code = rehearse ? rehearse(pool, arguments->json) : std::nullopt) return *code;
    const MaintenanceReport report = purpose == Purpose::kRepair ? Repair(pool, work) : work(pool);
    const ExitCode code = output.Finish(verb, report);
    const bool is_enough = purpose == Purpose::kReshape || report.is_healed;
    return code == ExitCode::kDegraded && is_enough ? ExitCode::kDone : code;
  };
  return command;
}

Parameter TimeLimitOption(std::optional<std::string>* text) {
  return {"--for TIME", text, "Stop after about this long, such as 30m or 2h"};
}

std::optional<std::chrono::duration<double>> TimeLimitOf(const std::optional<std::string>& text) {
  return text ? std::optional(ParseTime("--for", *text)) : std::nullopt;
}

ExitCode ShowPlan(const RestripePlan& plan, bool json) {
  if (json) {
    PrintJson({{"k", plan.k},
               {"m", plan.m},
               {"segments", plan.segments},
               {"read_bytes", plan.read_bytes},
               {"written_bytes", plan.written_bytes},
               {"free_bytes", plan.free_bytes},
               {"free_bytes_after", plan.free_bytes_after},
               {"lacking_bytes", plan.lacking_bytes}});
  } else {
    PrintTable("ll",
               {{"Code", fmt::format("{}+{}", plan.k, plan.m)},
                {"Work", fmt::format("{}: read {}, write {}", FormatCount(plan.segments, "segment"),
                                     FormatSize(plan.read_bytes), FormatSize(plan.written_bytes))},
                {"Free now", FormatSize(plan.free_bytes)},
                {"Free afterwards", plan.lacking_bytes == 0
                                        ? FormatSize(plan.free_bytes_after)
                                        : "none: it lacks " + FormatSize(plan.lacking_bytes)}});
  }
  return plan.lacking_bytes == 0 ? ExitCode::kDone : ExitCodeFor(ErrorCode::kNoSpace);
}

}  // namespace

Command ScrubCommand() {
  struct Arguments {
    ScrubOptions options;
    std::optional<std::string> time_limit;
  };
  auto arguments = std::make_shared<Arguments>();
  return MaintenanceCommand(
      {.name = "scrub",
       .summary = "Read everything from the media, and repair it",
       .details = "Checks data, parity, labels and the catalog, and lists each fault by disk, file "
                  "and offset as it goes. Other commands may write meanwhile. If the last pass was "
                  "cut short, it continues that.\n"
                  "Exits with 0 if all is well afterwards, 3 if protection is still "
                  "reduced, and 4 if data is lost.",
       .examples = {"weft scrub pool.toml --limit 200M", "weft scrub pool.toml --for 2h"},
       .parameters =
           {{"-n, --dry-run", &arguments->options.dry_run,
             "Write nothing, and start from the beginning"},
            {"--restart", &arguments->options.restart,
             "Start a new pass even if one is unfinished"},
            {"--resume-only", &arguments->options.resume_only,
             "Do nothing unless a pass is unfinished"},
            {"--mend-catalog", &arguments->options.mend_catalog,
             "Give up the pages of the catalog that are bad on every disk, and the files on them"},
            TimeLimitOption(&arguments->time_limit)}},
      Purpose::kRepair, "Scrubbed", [arguments](const Pool& pool) {
        arguments->options.time_limit = TimeLimitOf(arguments->time_limit);
        return pool.Scrub(arguments->options);
      });
}

Command RebuildCommand() {
  auto pairs = std::make_shared<std::vector<std::pair<std::string, std::string>>>();
  auto heals = std::make_shared<bool>();
  return MaintenanceCommand(
      {.name = "rebuild",
       .summary = "Restore full protection",
       .details = "Brings stale disks up to date, and fills new ones, starting with the segments "
                  "that have the least protection left. Nothing is written to an "
                  "empty directory, which may be a missing mount, unless --replace names it. After "
                  "an interruption, run it again: it skips finished work.",
       .examples = {"weft rebuild pool.toml",
                    "weft rebuild pool.toml --replace /mnt/disk3 /mnt/disk7",
                    "weft rebuild pool.toml --heal"},
       .parameters = {{"--heal", heals.get(),
                       "Reconstruct absent disks' shards into the others' free space. The disks "
                       "stay members, and may return"},
                      {"--replace OLD NEW", pairs.get(),
                       "The disk OLD is gone, and the empty directory NEW takes its place. They "
                       "may be the same path. May be repeated"}}},
      Purpose::kRepair, "Rebuilt", [pairs, heals](const Pool& pool) {
        if (*heals && !pairs->empty()) UsageError("give --heal or --replace, not both");
        if (*heals) return pool.Heal();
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
  auto is_dry = std::make_shared<bool>();
  return MaintenanceCommand(
      {.name = "restripe",
       .summary = "Change k+m, and even out the disks",
       .details = "Works a segment at a time, so it needs little free space. Raising m alone "
                  "writes only the new parity.",
       .examples = {"weft restripe pool.toml -k 6 -m 3", "weft restripe pool.toml"},
       .parameters = {{"-k K", &options->k, "Data shards (default: unchanged)"},
                      {"-m M", &options->m, "Parity shards (default: unchanged)"},
                      {"-n, --dry-run", is_dry.get(),
                       "Write nothing, and show the work and the space"}}},
      Purpose::kReshape, "Restriped",
      [options](const Pool& pool) { return pool.Restripe(*options); },
      [options, is_dry](const Pool& pool, bool json) {
        return *is_dry ? std::optional(ShowPlan(pool.PlanRestripe(*options), json)) : std::nullopt;
      });
}

Command CompactCommand() {
  struct Arguments {
    std::optional<std::string> threshold;
    std::optional<std::string> time_limit;
  };
  auto arguments = std::make_shared<Arguments>();
  return MaintenanceCommand(
      {.name = "compact",
       .summary = "Return the space of deleted files",
       .details =
           "Rewrites the segments that hold deleted data, the emptiest first, and merges the small "
           "ones that many little puts leave. 'weft status' shows how much can be reclaimed.",
       .examples = {"weft compact pool.toml", "weft compact pool.toml --threshold 25 --for 1h"},
       .parameters =
           {{"--threshold PERCENT", &arguments->threshold,
             "Rewrite a segment if this much of it is deleted data (default: a 64th, about 1.6)"},
            TimeLimitOption(&arguments->time_limit)}},
      Purpose::kReshape, "Compacted", [arguments](const Pool& pool) {
        CompactOptions options{.time_limit = TimeLimitOf(arguments->time_limit)};
        if (const auto& text = arguments->threshold) {
          const std::optional<double> percent = ParsePercent(*text);
          if (!percent)
            UsageError(fmt::format("--threshold: '{}' is not a percentage from 0 to 100", *text));
          options.threshold_percent = *percent;
        }
        return pool.Compact(options);
      });
}

}  // namespace weft::cli
