#include "cli/pool/commands.h"

#include "cli/commands.h"
#include "cli/output.h"
#include "cli/units.h"

namespace weft::cli {
namespace {

// For each command that takes a pool's turn, or prints faults as they come.
Command Spooled(Command command) {
  command.run = [run = std::move(command.run)] { return RunSpooled(run); };
  return command;
}

}  // namespace

std::chrono::duration<double> ParseTime(std::string_view option, const std::string& text) {
  const std::optional<double> seconds = ParseSeconds(text);
  if (!seconds) UsageError(fmt::format("{}: '{}' is not a time such as 30m or 2h", option, text));
  return std::chrono::duration<double>(*seconds);
}

std::vector<Command> PoolCommands() {
  return {InitCommand(),
          Spooled(PutCommand()),
          GetCommand(),
          ListCommand(),
          Spooled(RemoveCommand()),
          Spooled(MoveCommand()),
          Spooled(CopyCommand()),
          Spooled(SnapshotCommand()),
          DiffCommand(),
          Spooled(ReplicateCommand()),
          MountCommand(),
          UnmountCommand(),
          StatusCommand(),
          Spooled(SetCommand()),
          Spooled(KeyCommand()),
          Spooled(WatchCommand()),
          Spooled(ScrubCommand()),
          Spooled(RebuildCommand()),
          AssembleCommand(),
          Spooled(AddDiskCommand()),
          Spooled(RemoveDiskCommand()),
          Spooled(RestripeCommand()),
          Spooled(CompactCommand()),
          SplitCommand(),
          JoinCommand(),
          Spooled(MendCommand()),
          InspectCommand(),
          InfoCommand()};
}

}  // namespace weft::cli
