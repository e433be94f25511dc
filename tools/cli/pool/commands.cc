#include "cli/pool/commands.h"

#include "cli/commands.h"

namespace weft::cli {

std::vector<Command> PoolCommands() {
  return {InitCommand(),     PutCommand(),     GetCommand(),        ListCommand(),
          RemoveCommand(),   MoveCommand(),    SnapshotCommand(),   MountCommand(),
          UnmountCommand(),  StatusCommand(),  ScrubCommand(),      RebuildCommand(),
          AssembleCommand(), AddDiskCommand(), RemoveDiskCommand(), RestripeCommand(),
          CompactCommand(),  SplitCommand(),   JoinCommand(),       MendCommand(),
          InspectCommand(),  InfoCommand()};
}

}  // namespace weft::cli
