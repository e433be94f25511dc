#include <syslog.h>

#include <filesystem>
#include <memory>

#include "cli/key_arguments.h"
#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/text.h"
#include "cli/units.h"
#include "mount/mount.h"

namespace weft::cli {
namespace {

struct MountArguments {
  std::string pool;
  std::string directory;
  bool writable = false;
  bool degraded = false;
  mount::Options options;
  std::vector<std::string> option_lists;
};

struct UnmountArguments {
  std::string directory;
  bool lazy = false;
};

void WarnInLog(std::string_view message) {
  syslog(LOG_WARNING, "%s", EscapeForTerminal(message).c_str());
}

// `options` with what the command line says.
mount::Options WithArguments(mount::Options options, const MountArguments& arguments) {
  mount::Flags& flags = options.flags;
  flags.writable = flags.writable || arguments.writable || arguments.degraded;
  flags.degraded = flags.degraded || arguments.degraded;
  for (const std::string& list : arguments.option_lists) mount::ParseOptions(list, options);
  if (options.memory) {
    const std::optional<uint64_t> bytes = ParseSize(*options.memory);
    if (!bytes) UsageError("-o memory=" + *options.memory + ": give a size, such as 256M");
    options.memory_bytes = *bytes;
  }
  return options;
}

// What is not named stays, except that to name `rw` or `degraded` is to choose between the two.
mount::Flags Remounted(mount::Flags now, const MountArguments& arguments) {
  const mount::Flags named = WithArguments({}, arguments).flags;
  now.writable = now.writable || named.degraded;
  now.degraded = now.degraded && !named.writable;
  return WithArguments({.flags = now}, arguments).flags;
}

ExitCode RunMount(const MountArguments& arguments) {
  // The server works from the root directory.
  const std::string pool_file = std::filesystem::absolute(arguments.pool);
  mount::Options options = arguments.options;
  options.source = pool_file;  // By this, put tells a mount of its own pool from others.
  options = WithArguments(options, arguments);
  if (options.remount) {
    mount::Remount(arguments.directory,
                   [&](mount::Flags now) { return Remounted(now, arguments); });
    return ExitCode::kDone;
  }
  // In fstab, `rw` is only the default.
  if (options.snapshot && !arguments.writable && !arguments.degraded)
    options.flags.writable = false;
  options.key = KeyArguments{options.key_file, options.key_command}.Get();
  mount::Serve(pool_file, arguments.directory, options, Warn, WarnInLog);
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
              "-o takes ro, rw, degraded, allow_other, allow_root, fsname=NAME, snapshot=NAME, "
              "snapshots=all|owner|none, memory=SIZE, key-file=FILE, key-command=CMD, nonempty, "
              "sync, dirsync, strictatime, and "
              "dev, suid and "
              "exec with or without 'no'. With remount, it changes a running mount. In fstab, the "
              "type is fuse.weft.",
          .examples = {"weft mount pool.toml /mnt/archive",
                       "weft mount pool.toml /mnt/pool --writable --allow-other",
                       "weft mount pool.toml /mnt/pool -o remount,ro"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"DIR", &arguments->directory, "An empty directory"},
                         {"-w, --writable", &arguments->writable, "Let programs write"},
                         {"--degraded", &arguments->degraded,
                          "Be writable with as few as k disks, and less protection"},
                         {"--snapshot NAME", &arguments->options.snapshot,
                          "Show that snapshot, read-only, with the inode numbers of the live tree"},
                         {"-f, --foreground", &arguments->options.foreground,
                          "Stay in the foreground, and warn on stderr instead of syslog"},
                         {"--allow-other", &arguments->options.allow_other,
                          "Let other users in, as the stored owners and modes allow"},
                         {"--key-file FILE", &arguments->options.key_file,
                          "The key of an encrypted pool is in this file"},
                         {"--key-command CMD", &arguments->options.key_command,
                          "Or this shell command prints it"},
                         {"-o OPTIONS", &arguments->option_lists,
                          "Mount options, with commas between them"}},
          .run = [arguments] { return RunMount(*arguments); }};
}

Command UnmountCommand() {
  auto arguments = std::make_shared<UnmountArguments>();
  return {
      .name = "unmount",
      .summary = "Commit what was written to a mount, and end it",
      .details =
          "All that was written is durable when this succeeds, and the server has let go of the "
          "disks. 'fusermount3 -u' also ends a "
          "mount, but returns a moment before the last commit.",
      .examples = {"weft unmount /mnt/pool"},
      .parameters = {{"DIR", &arguments->directory, "Where the pool is mounted"},
                     {"-l, --lazy", &arguments->lazy,
                      "If it is in use, hide it now and end it once it is not"}},
      .run = [arguments] {
        mount::Unmount(arguments->directory, arguments->lazy, Warn);
        return ExitCode::kDone;
      }};
}

}  // namespace weft::cli
