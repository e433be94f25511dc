#include <syslog.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "cli/job.h"
#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/text.h"
#include "mount/mount.h"
#include "mount/mount_table.h"
#include "weft/volume.h"

namespace weft::cli {
namespace {

struct MountArguments {
  std::string pool;
  std::string directory;
  mount::Options options;
  std::vector<std::string> option_lists;
};

struct UnmountArguments {
  std::string directory;
  bool lazy = false;
};

// A mount over the pool's own files would wait for itself. An empty directory can hide nothing but
// the path of a disk that is away.
void CheckMountPoint(const std::filesystem::path& directory,
                     const std::vector<std::string>& disks) {
  std::error_code error;
  if (!std::filesystem::is_directory(directory, error) ||
      !std::filesystem::is_empty(directory, error)) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{}: {}; mount on an empty directory", directory.string(),
                            error ? error.message() : "not an empty directory"));
  }
  const std::filesystem::path top = std::filesystem::canonical(directory);
  for (const std::string& disk : disks) {
    const std::filesystem::path path = std::filesystem::weakly_canonical(disk, error);
    if (std::ranges::mismatch(top, path).in1 != top.end()) continue;
    throw Error(ErrorCode::kRefused, fmt::format("{}: the disk {} belongs there; mount elsewhere",
                                                 directory.string(), disk));
  }
}

// The kernel keeps sizes, pages and locks for each mount, so appends through two would overwrite
// one another.
void RefuseSecondWriter(const std::string& pool_file) {
  for (const mount::ListedMount& other : mount::ListMounts()) {
    std::error_code error;
    if (!other.is_writable || !std::filesystem::equivalent(other.source, pool_file, error))
      continue;
    throw Error(ErrorCode::kRefused,
                fmt::format("{} is mounted writable on {} already; unmount that, or show it in a "
                            "second place with `mount --bind`",
                            pool_file, other.directory));
  }
}

// This fails now, while somebody is there to read why.
void CheckMount(const std::string& pool_file, const std::string& directory,
                const mount::Options& options) {
  if (options.writable) RefuseSecondWriter(pool_file);
  Volume volume(pool_file, {VolumeMode::kReadOnly, options.writable}, WarningsOnly());
  CheckMountPoint(directory, volume.DiskPaths());
  if (!options.writable) return;
  if (options.degraded || volume.Space().free_bytes != 0) return;
  Warn(
      "writing will fail: the pool is full, or has fewer than k+m disks. See `weft status`; "
      "--degraded writes with fewer disks and less protection");
}

void WarnInLog(std::string_view message) {
  syslog(LOG_WARNING, "%s", EscapeForTerminal(message).c_str());
}

ExitCode RunMount(const MountArguments& arguments) {
  mount::Options options = arguments.options;
  options.writable = options.writable || options.degraded;
  // The server works from the root directory.
  const std::string pool_file = std::filesystem::absolute(arguments.pool);
  options.source = pool_file;  // By this, put tells a mount of its own pool from others.
  for (const std::string& list : arguments.option_lists) mount::ParseOptions(list, options);
  CheckMount(pool_file, arguments.directory, options);
  mount::Serve(pool_file, std::filesystem::canonical(arguments.directory), options,
               options.foreground ? Warn : WarnInLog);
  return ExitCode::kDone;
}

}  // namespace

Command MountCommand() {
  auto arguments = std::make_shared<MountArguments>();
  return {.name = "mount",
          .summary = "Show a pool as a file system",
          .details =
              "Returns once the mount is ready; 'weft unmount DIR' ends it. It is read-only "
              "without --writable. What is written is durable after fsync, or within 5 seconds. "
              "Other commands run beside it, and their commits appear by themselves. An open file "
              "that they replace keeps its version. Snapshots are under DIR/.snapshots, which "
              "listings leave out. Unreadable data gives EIO.\n"
              "-o takes ro, rw, degraded, allow_other, allow_root, fsname=NAME, sync, and dev, "
              "suid and exec with or without 'no'. In fstab, the type is fuse.weft.",
          .examples = {"weft mount pool.toml /mnt/archive",
                       "weft mount pool.toml /mnt/pool --writable --allow-other"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"DIR", &arguments->directory, "An empty directory"},
                         {"-w, --writable", &arguments->options.writable, "Let programs write"},
                         {"--degraded", &arguments->options.degraded,
                          "Be writable with as few as k disks, and less protection"},
                         {"-f, --foreground", &arguments->options.foreground,
                          "Stay in the foreground, and warn on stderr instead of syslog"},
                         {"--allow-other", &arguments->options.allow_other,
                          "Let other users in, as the stored owners and modes allow"},
                         {"-o OPTIONS", &arguments->option_lists,
                          "Mount options, with commas between them"}},
          .run = [arguments] { return RunMount(*arguments); }};
}

Command UnmountCommand() {
  auto arguments = std::make_shared<UnmountArguments>();
  return {.name = "unmount",
          .summary = "Commit what was written to a mount, and end it",
          .details =
              "All that was written is durable when this succeeds. 'fusermount3 -u' also ends a "
              "mount, but returns a moment before the last commit.",
          .examples = {"weft unmount /mnt/pool"},
          .parameters = {{"DIR", &arguments->directory, "Where the pool is mounted"},
                         {"-l, --lazy", &arguments->lazy,
                          "If it is in use, hide it now and end it once it is not"}},
          .run = [arguments] {
            mount::Unmount(arguments->directory, arguments->lazy);
            return ExitCode::kDone;
          }};
}

}  // namespace weft::cli
