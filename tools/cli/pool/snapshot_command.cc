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
  for (const SnapshotInfo& snapshot :
       Pool(arguments.pool, WarningsOnly(arguments.work.key)).ListSnapshots()) {
    list.push_back(SnapshotJson(snapshot));
    rows.push_back({FormatTime(snapshot.created.seconds), FormatSize(snapshot.unique_bytes),
                    Displayed(snapshot.name)});
  }
  if (arguments.json) return PrintJson(std::move(list));
  if (!list.empty()) PrintTable("lrl", rows);
}

void RunSnapshotDelete(const SnapshotArguments& arguments) {
  RequireNames(arguments, 1, SIZE_MAX);
  Supervisor supervisor(arguments.work);
  const uint64_t freed_bytes =
      Pool(arguments.pool, supervisor.control()).DeleteSnapshots(arguments.names);
  supervisor.Summarize(fmt::format("Deleted {}, which freed {} on the disks",
                                   FormatCount(arguments.names.size(), "snapshot"),
                                   FormatSize(freed_bytes)));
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
  if (action != "create" && (rules.keep || rules.keep_hourly || rules.keep_daily ||
                             rules.keep_weekly || rules.keep_monthly)) {
    UsageError("--keep is only for 'snapshot create'");
  }
  if (arguments.json && action != "create" && action != "list") {
    UsageError("--json is only for 'snapshot create' and 'snapshot list'");
  }
  if (action == "create") RunSnapshotCreate(arguments);
  if (action == "list") RunSnapshotList(arguments);
  if (action == "delete") RunSnapshotDelete(arguments);
  if (action == "restore") RunSnapshotRestore(arguments);
  return ExitCode::kDone;
}

}  // namespace

Command SnapshotCommand() {
  auto arguments = std::make_shared<SnapshotArguments>();
  return {
      .name = "snapshot",
      .summary = "Create, list, restore and delete snapshots",
      .details =
          "create POOL [NAME]: copies nothing. NAME is the time in UTC unless given. With any "
          "--keep option, "
          "it then deletes the snapshots that are named by their time, and that none of the "
          "options keeps.\n"
          "list POOL: UNIQUE is the data that only that snapshot has.\n"
          "delete POOL NAME...\n"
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
                      {"create", "list", "delete", "restore"}},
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
                     JsonOption(&arguments->json),
                     arguments->work.key.FileOption(),
                     arguments->work.key.CommandOption(),
                     arguments->work.QuietOption()},
      .run = [arguments] { return RunSnapshot(*arguments); }};
}

}  // namespace weft::cli
