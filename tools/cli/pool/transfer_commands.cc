// The commands that move files into and out of a pool.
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
  PutOptions options;
  JobArguments job;
};

struct GetArguments {
  std::string pool;
  std::string name;
  std::optional<std::string> destination;
  ReadArguments read;
};

struct RemoveArguments {
  std::string pool;
  std::vector<std::string> names;
  bool recursive = false;
  JobArguments job;
};

ExitCode RunPut(const PutArguments& arguments) {
  Job job(arguments.job);
  if (arguments.source != kStandardStream) {
    const Pool pool(arguments.pool, job.control());
    return FinishTransfer(job, "Stored",
                          pool.Put(arguments.source, arguments.name, arguments.options));
  }
  if (!arguments.name) UsageError("stdin needs a NAME: weft put POOL - NAME");
  if (arguments.options.update || !arguments.options.exclude.empty()) {
    UsageError("--update and --exclude do not apply to stdin");
  }
  const ByteSource source = StdinSource(job);
  const Pool pool(arguments.pool, job.control());
  return FinishTransfer(job, "Stored", pool.PutStream(source, *arguments.name, arguments.options));
}

ExitCode RunGet(const GetArguments& arguments) {
  Job job(arguments.read.job);
  const Pool pool(arguments.pool, job.control());
  const GetOptions options = arguments.read.options();
  try {
    return FinishTransfer(job, "Read",
                          RouteToStdout(arguments.destination)
                              ? pool.GetStream(arguments.name, StdoutSink(job), options)
                              : pool.Get(arguments.name, arguments.destination, options));
  } catch (const Error& error) {
    // To a reader, no disk at all is the same as too few.
    if (error.code() == ErrorCode::kUnavailable) throw Error(ErrorCode::kDataLoss, error.what());
    throw;
  }
}

ExitCode RunRemove(const RemoveArguments& arguments) {
  Job job(arguments.job);
  const TransferReport report =
      Pool(arguments.pool, job.control()).Remove(arguments.names, arguments.recursive);
  job.Summarize(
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
          "Files of the same name are replaced, each atomically; no others are removed. "
          "What is reported as stored is durable.",
      .examples = {"weft put pool.toml ~/photos",
                   "weft put pool.toml ~/work backup/work --update --exclude '*.o'",
                   "pg_dump shop | weft put pool.toml - dumps/shop.sql"},
      .parameters =
          {PoolParameter(&arguments->pool),
           {"SOURCE", &arguments->source, "A file, a directory, or - for stdin"},
           {"[NAME]", &arguments->name, "Its name in the pool (default: the last part of SOURCE)"},
           {"-u, --update", &arguments->options.update,
            "Skip files whose size and mtime equal the stored ones; resumes an interrupted put"},
           {"--exclude GLOB", &arguments->options.exclude,
            "Skip what matches: the path below SOURCE if GLOB has a slash, else its last part. "
            "A * matches no slash. May be repeated"},
           {"--degraded", &arguments->options.degraded,
            "Write with less protection if fewer than k+m disks are present"},
           arguments->job.ThreadsOption(),
           arguments->job.QuietOption()},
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
                "The exact path to write, or - for stdout (default: the last part of NAME)"}}),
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
                         arguments->job.QuietOption()},
          .run = [arguments] { return RunRemove(*arguments); }};
}

}  // namespace weft::cli
