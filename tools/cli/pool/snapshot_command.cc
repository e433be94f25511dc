#include <algorithm>
#include <memory>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "cli/units.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct SnapshotArguments {
  std::string action;
  std::string pool;
  std::vector<std::string> names;
  SnapshotOptions retention;
  bool force = false;
  bool json = false;
  WorkArguments work;
};

void RequireNames(const SnapshotArguments& arguments, size_t least, size_t most) {
  if (arguments.names.size() < least) UsageError("NAME is missing; see 'weft snapshot --help'");
  if (arguments.names.size() <= most) return;
  UsageError(
      fmt::format("unexpected argument '{}'; see 'weft snapshot --help'", arguments.names[most]));
}

Json SnapshotJson(const SnapshotInfo& snapshot) {
  Json object = NamedObject(snapshot.name);
  object["created"] = snapshot.created.seconds;
  object["generation"] = snapshot.generation;
  object["unique_bytes"] = snapshot.unique_bytes;
  object["id"] = snapshot.id;
  object["base"] = snapshot.is_base;
  object["replicas"] = snapshot.replicas;
  return object;
}

void RunSnapshotCreate(const SnapshotArguments& arguments) {
  RequireNames(arguments, 0, 1);
  SnapshotOptions options = arguments.retention;
  if (!arguments.names.empty()) options.name = arguments.names[0];
  Supervisor supervisor(arguments.work);
  const SnapshotInfo snapshot = Pool(arguments.pool, supervisor.control()).CreateSnapshot(options);
  if (arguments.json) PrintJson(SnapshotJson(snapshot));
  supervisor.Summarize("Created the snapshot " + snapshot.name);
}

void RunSnapshotList(const SnapshotArguments& arguments) {
  RequireNames(arguments, 0, 0);
  Json list = Json::array();
  std::vector<std::vector<std::string>> rows = {{"CREATED", "UNIQUE", "NAME"}};
  const std::vector<SnapshotInfo> snapshots =
      Pool(arguments.pool, WarningsOnly(arguments.work.key)).ListSnapshots();
  const bool has_base = std::ranges::any_of(snapshots, &SnapshotInfo::is_base);
  if (has_base) rows[0].emplace_back("KEPT AS");
  for (const SnapshotInfo& snapshot : snapshots) {
    list.push_back(SnapshotJson(snapshot));
    rows.push_back({FormatTime(snapshot.created.seconds), FormatSize(snapshot.unique_bytes),
                    Displayed(snapshot.name)});
    if (has_base) rows.back().emplace_back(snapshot.is_base ? "the base of replication" : "");
  }
  if (arguments.json) return PrintJson(std::move(list));
  if (!list.empty()) PrintTable(has_base ? "lrll" : "lrl", rows);
}

void RunSnapshotDelete(const SnapshotArguments& arguments) {
  RequireNames(arguments, 1, SIZE_MAX);
  Supervisor supervisor(arguments.work);
  const uint64_t freed_bytes =
      Pool(arguments.pool, supervisor.control()).DeleteSnapshots(arguments.names, arguments.force);
  supervisor.Summarize(fmt::format("Deleted {}, which freed {} on the disks",
                                   FormatCount(arguments.names.size(), "snapshot"),
                                   FormatSize(freed_bytes)));
}

void RunSnapshotPrune(const SnapshotArguments& arguments) {
  RequireNames(arguments, 0, 0);
  Supervisor supervisor(arguments.work);
  const std::vector<std::string> deleted =
      Pool(arguments.pool, supervisor.control()).PruneSnapshots(arguments.retention);
  for (const std::string& name : deleted) {
    if (!arguments.work.quiet) Note("Deleted " + name);
  }
  supervisor.Summarize("Pruned " + FormatCount(deleted.size(), "snapshot"));
}

void RunSnapshotRestore(const SnapshotArguments& arguments) {
  RequireNames(arguments, 1, 2);
  const bool everything = arguments.names.size() == 1;
  // An unset variable in a script must not roll the whole pool back.
  if (!everything && arguments.names[1].empty()) UsageError("PATH is empty; / restores everything");
  Supervisor supervisor(arguments.work);
  const TransferReport report =
      Pool(arguments.pool, supervisor.control())
          .RestoreSnapshot(arguments.names[0], everything ? "" : arguments.names[1]);
  supervisor.Summarize(fmt::format("Restored {}, {}; {} unchanged",
                                   FormatCount(report.files, "file"), FormatSize(report.bytes),
                                   report.unchanged_files));
}

ExitCode RunSnapshot(const SnapshotArguments& arguments) {
  const std::string& action = arguments.action;
  const SnapshotOptions& rules = arguments.retention;
  if (action != "create" && action != "prune" &&
      (rules.keep || rules.keep_hourly || rules.keep_daily || rules.keep_weekly ||
       rules.keep_monthly)) {
    UsageError("--keep is only for 'snapshot create' and 'snapshot prune'");
  }
  if (arguments.force && action != "delete") UsageError("--force is only for 'snapshot delete'");
  if (arguments.json && action != "create" && action != "list") {
    UsageError("--json is only for 'snapshot create' and 'snapshot list'");
  }
  if (action == "create") RunSnapshotCreate(arguments);
  if (action == "list") RunSnapshotList(arguments);
  if (action == "delete") RunSnapshotDelete(arguments);
  if (action == "prune") RunSnapshotPrune(arguments);
  if (action == "restore") RunSnapshotRestore(arguments);
  return ExitCode::kDone;
}

}  // namespace

Command SnapshotCommand() {
  auto arguments = std::make_shared<SnapshotArguments>();
  return {
      .name = "snapshot",
      .summary = "Create, list, restore, prune and delete snapshots",
      .details =
          "create POOL [NAME]: copies nothing. NAME is the time in UTC unless given. With any "
          "--keep option, "
          "it then deletes the snapshots that are named by their time, and that none of the "
          "options keeps.\n"
          "list POOL: UNIQUE is the data that only that snapshot has.\n"
          "delete POOL NAME...\n"
          "prune POOL: deletes as create does with --keep, and makes none. That suits a replica.\n"
          "restore POOL NAME [PATH]: makes PATH, or everything, what it was. Whatever has been "
          "added or changed there since is gone, unless another snapshot has it.\n"
          "get and ls read a snapshot with --snapshot, and a mount shows them in .snapshots/.",
      .examples = {"weft snapshot create pool.toml --keep 30",
                   "weft snapshot create pool.toml --keep-daily 7 --keep-monthly 12",
                   "weft snapshot create pool.toml before-upgrade",
                   "weft snapshot restore pool.toml before-upgrade photos/2019"},
      .parameters = {{"ACTION",
                      &arguments->action,
                      "What to do",
                      false,
                      {"create", "list", "delete", "prune", "restore"}},
                     PoolParameter(&arguments->pool),
                     {"[NAME...]", &arguments->names, "Snapshots; for restore, one and then PATH"},
                     {"--keep N", &arguments->retention.keep, "Keep the newest N"},
                     {"--keep-hourly N", &arguments->retention.keep_hourly,
                      "Keep the newest one of each of the last N hours that have one"},
                     {"--keep-daily N", &arguments->retention.keep_daily,
                      "The same for days, in UTC"},
                     {"--keep-weekly N", &arguments->retention.keep_weekly,
                      "For weeks, which start on Monday"},
                     {"--keep-monthly N", &arguments->retention.keep_monthly, "For months"},
                     {"-f, --force", &arguments->force,
                      "Delete even a snapshot that replication needs"},
                     JsonOption(&arguments->json),
                     arguments->work.key.FileOption(),
                     arguments->work.key.CommandOption(),
                     arguments->work.QuietOption()},
      .run = [arguments] { return RunSnapshot(*arguments); }};
}

}  // namespace weft::cli
