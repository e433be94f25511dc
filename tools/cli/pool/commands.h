// The commands for pools and shard files.
#pragma once

#include <chrono>
#include <string>

#include "cli/command.h"

namespace weft::cli {

Command InitCommand();
Command AssembleCommand();
Command SetCommand();
Command KeyCommand();

Command PutCommand();
Command GetCommand();
Command RemoveCommand();
Command MoveCommand();
Command CopyCommand();
Command ListCommand();
Command SnapshotCommand();
Command DiffCommand();
Command ReplicateCommand();
Command MountCommand();
Command UnmountCommand();
Command StatusCommand();

Command WatchCommand();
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

inline Parameter SnapshotOption(std::optional<std::string>* snapshot) {
  return {"--snapshot NAME", snapshot, "Read from this snapshot"};
}

// The name as the library takes it. An empty one, as from an unset variable, is refused.
inline std::string SnapshotName(const std::optional<std::string>& snapshot) {
  if (snapshot && snapshot->empty()) UsageError("--snapshot needs a name");
  return snapshot.value_or("");
}

// The value of an option such as --for. Throws the usage error.
std::chrono::duration<double> ParseTime(std::string_view option, const std::string& text);

inline Parameter JsonOption(bool* json) { return {"--json", json, "Print JSON"}; }

}  // namespace weft::cli
