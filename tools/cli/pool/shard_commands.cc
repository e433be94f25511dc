// The commands for one file spread over shard files, with no pool.
#include <memory>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "cli/pool/read_arguments.h"
#include "cli/pool/streams.h"
#include "cli/units.h"
#include "weft/shards.h"

namespace weft::cli {
namespace {

struct SplitArguments {
  std::string file;
  std::vector<std::string> directories;
  int k = 0;
  int m = 0;
  WorkArguments work;
};

struct JoinArguments {
  std::vector<std::string> shards;
  std::string output;
  ReadArguments read;
};

struct MendArguments {
  std::vector<std::string> shards;
  bool json = false;
  WorkArguments work;
};

ExitCode RunSplit(const SplitArguments& arguments) {
  Supervisor supervisor(arguments.work);
  const SplitReport report = weft::Split(arguments.file, arguments.k, arguments.m,
                                         arguments.directories, supervisor.control());
  supervisor.Summarize(
      fmt::format("Split {} into {}+{} shards", FormatSize(report.bytes), arguments.k, arguments.m),
      report.bytes);
  return ExitCode::kDone;
}

ExitCode RunJoin(const JoinArguments& arguments) {
  Supervisor supervisor(arguments.read.work);
  const GetOptions options = arguments.read.options();
  return FinishTransfer(
      supervisor, "Joined",
      RouteToStdout(arguments.output)
          ? JoinStream(arguments.shards, StdoutSink(supervisor), options, supervisor.control())
          : Join(arguments.shards, arguments.output, options, supervisor.control()));
}

ExitCode RunMend(const MendArguments& arguments) {
  Supervisor supervisor(arguments.work);
  const ExitCode code = MaintenanceOutput(supervisor, arguments.json)
                            .Finish("Mended", Mend(arguments.shards, supervisor.control()));
  return code == ExitCode::kDegraded ? ExitCode::kFailed : code;
}

}  // namespace

Command SplitCommand() {
  auto arguments = std::make_shared<SplitArguments>();
  return {
      .name = "split",
      .summary = "Spread one file over k+m shard files, with no pool",
      .details =
          "Writes FILE.NN.weft. Any k of them give the file back. Shards are not "
          "encrypted: a data shard holds parts of the file as they are.",
      .examples = {"weft split backup.tar -k 4 -m 2 shards",
                   "weft split backup.tar -k 2 -m 1 /media/stick{1..3}"},
      .parameters = {{"FILE", &arguments->file, "The file to protect"},
                     {"DIR...", &arguments->directories, "One directory, or one for each shard"},
                     {"-k K", &arguments->k, "Data shards", true},
                     {"-m M", &arguments->m, "Parity shards: how many may be lost", true},
                     arguments->work.ThreadsOption(),
                     arguments->work.QuietOption()},
      .run = [arguments] { return RunSplit(*arguments); }};
}

Command JoinCommand() {
  auto arguments = std::make_shared<JoinArguments>();
  return {.name = "join",
          .summary = "Get a file back from any k of its shards",
          .details =
              "The shards may come in any order and under any names. Duplicates and "
              "shards of other files are recognised.",
          .examples = {"weft join shards/*.weft -o backup.tar"},
          .parameters = arguments->read.After({{"SHARD...", &arguments->shards, "Shard files"},
                                               {"-o, --output FILE", &arguments->output,
                                                "The file to write, or - for stdout", true}}),
          .run = [arguments] { return RunJoin(*arguments); }};
}

Command MendCommand() {
  auto arguments = std::make_shared<MendArguments>();
  return {.name = "mend",
          .summary = "Rewrite the damaged and missing shards of a file",
          .details =
              "A missing shard goes to a listed path where no file is, or else to the directory "
              "that has fewest.",
          .examples = {"weft mend shards/*.weft", "weft mend /media/stick{1..6}"},
          .parameters = {{"SHARD...", &arguments->shards, "Shard files, or their directories"},
                         arguments->work.LimitOption(),
                         arguments->work.ThreadsOption(),
                         JsonOption(&arguments->json),
                         arguments->work.QuietOption()},
          .run = [arguments] { return RunMend(*arguments); }};
}

}  // namespace weft::cli
