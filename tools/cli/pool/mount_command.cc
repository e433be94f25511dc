#include <syslog.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "cli/job.h"
#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/text.h"
#include "mount/mount.h"

namespace weft::cli {
namespace {

struct MountArguments {
  std::string pool;
  std::string directory;
  mount::Options options;
};

// A mount over the pool's own files would wait for itself. An empty directory can hide nothing but
// the path of a disk that is away.
void CheckMountPoint(const std::filesystem::path& directory, const Pool& pool) {
  std::error_code error;
  if (!std::filesystem::is_directory(directory, error) ||
      !std::filesystem::is_empty(directory, error)) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{}: {}; mount on an empty directory", directory.string(),
                            error ? error.message() : "not an empty directory"));
  }
  const std::filesystem::path top = std::filesystem::canonical(directory);
  for (const DiskStatus& disk : pool.Status().disks) {
    const std::filesystem::path path = std::filesystem::weakly_canonical(disk.path, error);
    if (std::ranges::mismatch(top, path).in1 != top.end()) continue;
    throw Error(ErrorCode::kRefused, fmt::format("{}: the disk {} belongs there; mount elsewhere",
                                                 directory.string(), disk.path));
  }
}

void WarnInLog(std::string_view message) {
  syslog(LOG_WARNING, "%s", EscapeForTerminal(message).c_str());
}

ExitCode RunMount(const MountArguments& arguments) {
  // The server works from the root directory.
  const std::string pool_file = std::filesystem::absolute(arguments.pool);
  const Pool pool(pool_file, WarningsOnly());
  pool.Open();  // Fails now, while somebody is there to read why.
  CheckMountPoint(arguments.directory, pool);
  mount::Serve(pool_file, std::filesystem::canonical(arguments.directory), arguments.options,
               arguments.options.foreground ? Warn : WarnInLog);
  return ExitCode::kDone;
}

}  // namespace

Command MountCommand() {
  auto arguments = std::make_shared<MountArguments>();
  return {.name = "mount",
          .summary = "Show a pool as a read-only file system",
          .details =
              "Returns once the mount is ready; 'fusermount3 -u DIR' ends it. New commits "
              "appear by themselves, and an open file keeps the version that was opened. "
              "Unreadable data gives EIO.",
          .examples = {"weft mount pool.toml /mnt/archive"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"DIR", &arguments->directory, "An empty directory"},
                         {"-f, --foreground", &arguments->options.foreground,
                          "Stay in front, and warn on stderr instead of syslog"},
                         {"--allow-other", &arguments->options.allow_other,
                          "Let other users in, as the stored owners and modes allow"}},
          .run = [arguments] { return RunMount(*arguments); }};
}

}  // namespace weft::cli
