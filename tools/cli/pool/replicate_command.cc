#include <sys/stat.h>
#include <unistd.h>

#include <memory>

#include "cli/json.h"
#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/supervisor.h"
#include "cli/units.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct ReplicateArguments {
  std::string pool;
  std::optional<std::string> replica;
  std::optional<std::string> via;
  std::optional<std::string> remote_program;
  KeyArguments replica_key;
  bool promote = false;
  bool receive = false;
  bool json = false;
  WorkArguments work;
};

ExitCode RunPromote(const ReplicateArguments& arguments) {
  Supervisor supervisor(arguments.work);
  Pool(arguments.pool, supervisor.control()).Promote();
  supervisor.Summarize(fmt::format("Promoted {} to an ordinary pool", arguments.pool));
  return ExitCode::kDone;
}

// The source prints the error that it is sent, so this prints it only where no source is.
ExitCode RunReceive(const ReplicateArguments& arguments) {
  if (isatty(STDIN_FILENO) != 0)
    UsageError("--receive is for the far side of --via, and not for a terminal");
  Supervisor supervisor(arguments.work);
  supervisor.HideProgress();
  const Pool pool(arguments.pool, supervisor.control());
  try {
    pool.Receive(STDIN_FILENO, STDOUT_FILENO);
  } catch (const Error& error) {
    struct stat output = {};
    const bool is_told = fstat(STDOUT_FILENO, &output) == 0 &&
                         (S_ISFIFO(output.st_mode) || S_ISSOCK(output.st_mode));
    if (!is_told || error.code() == ErrorCode::kInternal) throw;
    return ExitCodeFor(error.code());
  }
  return ExitCode::kDone;
}

ReplicateOptions OptionsOf(const ReplicateArguments& arguments, const Control& control) {
  ReplicateOptions options{.via = arguments.via};
  const KeyArguments& key = arguments.replica_key;
  if (arguments.remote_program && !arguments.via) UsageError("--remote-program needs --via");
  if (arguments.remote_program) options.remote_program = *arguments.remote_program;
  if (key.file) options.remote_options = {"--key-file", *key.file};
  if (key.command)
    options.remote_options.insert(options.remote_options.end(), {"--key-command", *key.command});
  if (key.is_given() && !arguments.via) options.replica_key = key.Get(control.cancelled);
  return options;
}

ExitCode RunReplicate(const ReplicateArguments& arguments) {
  if (arguments.promote || arguments.receive) {
    if (arguments.promote == arguments.receive || arguments.replica || arguments.via ||
        arguments.json) {
      UsageError(fmt::format("{} takes only the replica's pool file, and runs on its machine",
                             arguments.promote ? "--promote" : "--receive"));
    }
    return arguments.promote ? RunPromote(arguments) : RunReceive(arguments);
  }
  if (arguments.replica.value_or("").empty())
    UsageError("REPLICA is missing; see 'weft replicate --help'");
  Supervisor supervisor(arguments.work);
  const ReplicationReport report =
      Pool(arguments.pool, supervisor.control())
          .Replicate(*arguments.replica, OptionsOf(arguments, supervisor.control()));
  if (arguments.json) {
    PrintJson({{"snapshots", report.snapshots.size()},
               {"sent_bytes", report.sent_bytes},
               {"names", report.snapshots}});
  }
  if (report.snapshots.empty()) {
    supervisor.Summarize("Found no new snapshot to replicate");
  } else {
    supervisor.Summarize(
        fmt::format("Replicated {} up to {}, {}", FormatCount(report.snapshots.size(), "snapshot"),
                    report.snapshots.back(), FormatSize(report.sent_bytes)),
        report.sent_bytes);
  }
  return ExitCode::kDone;
}

}  // namespace

Command ReplicateCommand() {
  auto arguments = std::make_shared<ReplicateArguments>();
  return {
      .name = "replicate",
      .summary = "Copy snapshots to another pool, here or over ssh",
      .details =
          "Sends the snapshots that REPLICA lacks. The first run needs an empty pool, which "
          "becomes a replica: it can be "
          "read, mounted, scrubbed and pruned, and refuses other changes. A run that is cut goes "
          "on from there.\n"
          "To restore, replicate the replica to an empty pool, and promote that.",
      .examples = {"weft replicate pool.toml usb.toml",
                   "weft replicate pool.toml /etc/weft/copy.toml --via 'ssh backup'",
                   "weft replicate --promote usb.toml"},
      .parameters =
          {PoolParameter(&arguments->pool),
           {"[REPLICA]", &arguments->replica,
            "The replica's pool file; with --via, on the far side"},
           {"--via CMD", &arguments->via,
            "Run the far side through this command, as rsync -e does"},
           {"--remote-program PATH", &arguments->remote_program, "Where weft is on the far side"},
           {"--limit RATE", &arguments->work.limit, "Send at most this much a second, such as 10M"},
           {"--promote", &arguments->promote, "Make POOL, a replica, an ordinary pool"},
           {"--receive", &arguments->receive, "Be the far side for POOL, on stdin and stdout"},
           arguments->work.key.FileOption(),
           arguments->work.key.CommandOption(),
           {"--replica-key-file FILE", &arguments->replica_key.file,
            "The replica's own key; with --via, on the far side"},
           {"--replica-key-command CMD", &arguments->replica_key.command,
            "Or a shell command there that prints it"},
           JsonOption(&arguments->json),
           arguments->work.ThreadsOption(),
           arguments->work.QuietOption()},
      .run = [arguments] { return RunReplicate(*arguments); }};
}

}  // namespace weft::cli
