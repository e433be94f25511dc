// The commands for pools and shard files.
#pragma once

#include <string>

#include "cli/command.h"

namespace weft::cli {

Command InitCommand();
Command AssembleCommand();

Command PutCommand();
Command GetCommand();
Command RemoveCommand();
Command ListCommand();
Command SnapshotCommand();
Command MountCommand();
Command UnmountCommand();
Command StatusCommand();

Command ScrubCommand();
Command RebuildCommand();
Command AddDiskCommand();
Command RemoveDiskCommand();
Command RestripeCommand();
Command CompactCommand();

Command SplitCommand();
Command JoinCommand();
Command MendCommand();

Command InspectCommand();
Command InfoCommand();

inline Parameter PoolParameter(std::string* pool_file) {
  return {"POOL", pool_file, "The pool file"};
}

inline Parameter JsonOption(bool* json) { return {"--json", json, "Print JSON"}; }

}  // namespace weft::cli
