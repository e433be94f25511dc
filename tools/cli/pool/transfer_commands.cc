// The commands that move files into and out of a pool.
#include <filesystem>
#include <memory>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "cli/pool/read_arguments.h"
#include "cli/pool/streams.h"
#include "cli/units.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct PutArguments {
  std::string pool;
  std::string source;
  std::optional<std::string> name;
  std::optional<std::string> command;
  bool verbose = false;
  PutOptions options;
  WorkArguments work;
};

struct GetArguments {
  std::string pool;
  std::string name;
  std::optional<std::string> destination;
  std::optional<std::string> snapshot;
  bool update = false;
  ReadArguments read;
};

struct RemoveArguments {
  std::string pool;
  std::vector<std::string> names;
  bool recursive = false;
  WorkArguments work;
};

struct MoveArguments {
  std::string pool;
  std::string old_name;
  std::string new_name;
  std::optional<std::string> snapshot;  // Only for a copy.
  bool keep = false;
  WorkArguments work;
};

// The total of a progress bar takes a pass over the whole tree, which is saved where none is shown.
Control ControlForTree(const Supervisor& supervisor, const WorkArguments& arguments) {
  Control control = supervisor.control();
  if (arguments.quiet || !IsTerminal(Stream::kStderr)) control.progress = {};
  return control;
}

// As from `weft put POOL *.jpg` with two matches.
void QuestionName(const std::string& source, const std::string& name) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  if (!fs::is_regular_file(name, ignored) || fs::equivalent(source, name, ignored)) return;
  Warn(
      fmt::format("storing {} under the name {}, which is another local file; put takes one "
                  "SOURCE, and then a NAME",
                  source, name));
}

ExitCode RunPutOfPath(const PutArguments& arguments, Supervisor& supervisor) {
  if (arguments.command) UsageError("--from-command takes - as SOURCE: weft put POOL - NAME");
  PutOptions options = arguments.options;
  if (options.dry_run || arguments.verbose) {
    supervisor.HideProgress();
    options.on_action = [](PutAction action, std::string_view name) {
      Print("{} {}\n", action == PutAction::kStore ? "store" : "remove", Displayed(name));
    };
  }
  const Pool pool(arguments.pool, ControlForTree(supervisor, arguments.work));
  if (arguments.name) QuestionName(arguments.source, *arguments.name);
  const TransferReport report = pool.Put(arguments.source, arguments.name, options);
  FlushStdout();
  return FinishTransfer(supervisor, options.dry_run ? "Would store" : "Stored", report);
}

ExitCode RunPut(const PutArguments& arguments) {
  Supervisor supervisor(arguments.work);
  if (arguments.source != kStandardStream) return RunPutOfPath(arguments, supervisor);
  if (!arguments.name) UsageError("stdin needs a NAME: weft put POOL - NAME");
  const PutOptions& options = arguments.options;
  if (options.update || !options.exclude.empty()) {
    UsageError("--update and --exclude do not apply to stdin");
  }
  if (options.mirror || options.checksum || options.one_file_system || options.dry_run ||
      arguments.verbose) {
    UsageError("--delete, --checksum, -x, --dry-run and --verbose do not apply to stdin");
  }
  const Pool pool(arguments.pool, supervisor.control());
  return FinishTransfer(supervisor, "Stored",
                        arguments.command
                            ? pool.PutCommand(*arguments.command, *arguments.name, options)
                            : pool.PutStream(StdinSource(supervisor), *arguments.name, options));
}

ExitCode RunMove(const MoveArguments& arguments) {
  Supervisor supervisor(arguments.work);
  Pool(arguments.pool, supervisor.control())
      .Move(arguments.old_name, arguments.new_name, !arguments.keep);
  supervisor.Summarize("Moved");
  return ExitCode::kDone;
}

ExitCode RunCopy(const MoveArguments& arguments) {
  Supervisor supervisor(arguments.work);
  const CloneOptions options{SnapshotName(arguments.snapshot), !arguments.keep};
  const TransferReport report = Pool(arguments.pool, supervisor.control())
                                    .Clone(arguments.old_name, arguments.new_name, options);
  supervisor.Summarize(
      fmt::format("Cloned {}, {}", FormatCount(report.files, "file"), FormatSize(report.bytes)));
  return ExitCode::kDone;
}

ExitCode RunGet(const GetArguments& arguments) {
  Supervisor supervisor(arguments.read.work);
  const Pool pool(arguments.pool, ControlForTree(supervisor, arguments.read.work));
  GetOptions options = arguments.read.options();
  options.snapshot = SnapshotName(arguments.snapshot);
  options.update = arguments.update;
  try {
    return FinishTransfer(supervisor, "Read",
                          RouteToStdout(arguments.destination)
                              ? pool.GetStream(arguments.name, StdoutSink(supervisor), options)
                              : pool.Get(arguments.name, arguments.destination, options));
  } catch (const Error& error) {
    // To a reader, no disk at all is the same as too few.
    if (error.code() == ErrorCode::kUnavailable) throw Error(ErrorCode::kDataLoss, error.what());
    throw;
  }
}

ExitCode RunRemove(const RemoveArguments& arguments) {
  Supervisor supervisor(arguments.work);
  const TransferReport report =
      Pool(arguments.pool, supervisor.control()).Remove(arguments.names, arguments.recursive);
  supervisor.Summarize(
      fmt::format("Removed {}, {}", FormatCount(report.files, "file"), FormatSize(report.bytes)));
  return report.failures > 0 ? ExitCode::kFailed : ExitCode::kDone;
}

}  // namespace

Command PutCommand() {
  auto arguments = std::make_shared<PutArguments>();
  return {
      .name = "put",
      .summary = "Store a file, a tree or stdin",
      .details =
          "It keeps modes, owners, mtimes, symlinks, hard links, holes, extended attributes, ACLs "
          "and special files. Files of the same name are replaced, each atomically; no others are "
          "removed without --delete. What is reported as stored is durable.",
      .examples = {"weft put pool.toml ~/photos",
                   "weft put pool.toml ~/work backup/work --update --delete --exclude '*.o'",
                   "weft put pool.toml - dumps/shop.sql --from-command 'pg_dump shop'"},
      .parameters =
          {PoolParameter(&arguments->pool),
           {"SOURCE", &arguments->source, "A file, a directory, or - for stdin"},
           {"[NAME]", &arguments->name, "Its name in the pool (default: the last part of SOURCE)"},
           {"-u, --update", &arguments->options.update,
            "Skip files whose size and mtime equal the stored ones; resumes an interrupted put"},
           {"-c, --checksum", &arguments->options.checksum,
            "As --update, but compare the contents"},
           {"--delete", &arguments->options.mirror,
            "Remove what is below NAME and not in SOURCE, and replace a name whose type changed. "
            "Keeps what is excluded or cannot be listed, and removes nothing if SOURCE is empty"},
           {"--exclude GLOB", &arguments->options.exclude,
            "Skip what matches: the path below SOURCE, or the absolute one, if GLOB has a slash; "
            "else its last part. A * matches no slash. May be repeated"},
           {"-x, --one-file-system", &arguments->options.one_file_system,
            "Store a mount point as an empty directory"},
           {"-n, --dry-run", &arguments->options.dry_run,
            "List what would be stored and removed, and write nothing"},
           {"-v, --verbose", &arguments->verbose, "List what is stored and removed"},
           {"--from-command CMD", &arguments->command,
            "With - as SOURCE: store the output of this shell command, only if it exits with 0"},
           {"--degraded", &arguments->options.degraded,
            "Write with less protection if fewer than k+m disks are present"},
           arguments->work.ThreadsOption(),
           arguments->work.key.FileOption(),
           arguments->work.key.CommandOption(),
           arguments->work.QuietOption()},
      .run = [arguments] { return RunPut(*arguments); }};
}

Command GetCommand() {
  auto arguments = std::make_shared<GetArguments>();
  return {.name = "get",
          .summary = "Read a file, a tree or a range back",
          .details =
              "Missing disks and bad blocks are reconstructed, with a warning. What cannot "
              "be read is named, and the other files are still written.",
          .examples = {"weft get pool.toml photos /tmp/photos",
                       "weft get pool.toml film.mkv - --offset 1G --length 64M | mpv -"},
          .parameters = arguments->read.After(
              {PoolParameter(&arguments->pool),
               {"NAME", &arguments->name, "A stored file or tree"},
               {"[DEST]", &arguments->destination,
                "The exact path to write, or - for stdout (default: the last part of NAME)"},
               {"-u, --update", &arguments->update,
                "Skip files that DEST has with equal size and mtime, and overwrite the others; "
                "resumes an interrupted get"},
               SnapshotOption(&arguments->snapshot),
               arguments->read.work.key.FileOption(),
               arguments->read.work.key.CommandOption()}),
          .run = [arguments] { return RunGet(*arguments); }};
}

Command RemoveCommand() {
  auto arguments = std::make_shared<RemoveArguments>();
  return {.name = "rm",
          .summary = "Remove stored files",
          .details =
              "Nothing is removed unless every NAME exists. Space that a removed file "
              "shared with others comes back with 'weft compact'.",
          .examples = {"weft rm pool.toml -r photos/2019"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"NAME...", &arguments->names, "What to remove"},
                         {"-r, --recursive", &arguments->recursive, "Remove whole trees"},
                         arguments->work.key.FileOption(),
                         arguments->work.key.CommandOption(),
                         arguments->work.QuietOption()},
          .run = [arguments] { return RunRemove(*arguments); }};
}

Command MoveCommand() {
  auto arguments = std::make_shared<MoveArguments>();
  return {.name = "mv",
          .summary = "Rename a stored file or tree",
          .details =
              "The rename is atomic, and moves no data. NEW is the exact new name, and the "
              "directories above it are made. A file replaces a file there, and a directory "
              "replaces an empty directory.",
          .examples = {"weft mv pool.toml photos/inbox photos/2026"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"OLD", &arguments->old_name, "A stored file or tree"},
                         {"NEW", &arguments->new_name, "Its new name"},
                         {"--no-replace", &arguments->keep, "Fail if NEW exists"},
                         arguments->work.key.FileOption(),
                         arguments->work.key.CommandOption(),
                         arguments->work.QuietOption()},
          .run = [arguments] { return RunMove(*arguments); }};
}

Command CopyCommand() {
  auto arguments = std::make_shared<MoveArguments>();
  return {
      .name = "cp",
      .summary = "Clone a stored file or tree",
      .details =
          "The copy shares the stored bytes until either is changed, so it takes almost no space. "
          "It keeps owners, modes, times, attributes and hard links, and appears when it is "
          "complete. NEW is the exact new name, as for mv.",
      .examples = {"weft cp pool.toml vm/debian.img vm/test.img",
                   "weft cp pool.toml photos photos-then --snapshot before-upgrade"},
      .parameters = {PoolParameter(&arguments->pool),
                     {"OLD", &arguments->old_name, "A stored file or tree"},
                     {"NEW", &arguments->new_name, "The name of the copy"},
                     SnapshotOption(&arguments->snapshot),
                     {"--no-replace", &arguments->keep, "Fail if NEW exists"},
                     arguments->work.key.FileOption(),
                     arguments->work.key.CommandOption(),
                     arguments->work.QuietOption()},
      .run = [arguments] { return RunCopy(*arguments); }};
}

}  // namespace weft::cli
