#include <algorithm>
#include <array>

#include "mount/mount.h"
#include "weft/error.h"

namespace weft::mount {
namespace {

struct Switch {
  std::string_view name;
  bool Flags::*flag;
  bool value;
};
constexpr auto kSwitches = std::to_array<Switch>({{"ro", &Flags::writable, false},
                                                  {"rw", &Flags::writable, true},
                                                  {"degraded", &Flags::degraded, true},
                                                  {"dev", &Flags::dev, true},
                                                  {"nodev", &Flags::dev, false},
                                                  {"suid", &Flags::suid, true},
                                                  {"nosuid", &Flags::suid, false},
                                                  {"exec", &Flags::exec, true},
                                                  {"noexec", &Flags::exec, false},
                                                  {"sync", &Flags::sync, true},
                                                  {"async", &Flags::sync, false},
                                                  {"dirsync", &Flags::dirsync, true},
                                                  {"strictatime", &Flags::strictatime, true},
                                                  {"nostrictatime", &Flags::strictatime, false}});

// These are for `mount` and systemd, or ask for what is so anyway. The kernel lists the last two
// prefixes, and `mount` passes them back to a remount.
constexpr auto kIgnoredOptions =
    std::to_array<std::string_view>({"",           "defaults",   "auto",
                                     "noauto",     "user",       "nouser",
                                     "users",      "owner",      "group",
                                     "nofail",     "_netdev",    "atime",
                                     "noatime",    "diratime",   "nodiratime",
                                     "relatime",   "norelatime", "lazytime",
                                     "nolazytime", "iversion",   "noiversion",
                                     "nomand",     "silent",     "loud",
                                     "acl",        "user_xattr", "default_permissions"});
constexpr auto kIgnoredPrefixes =
    std::to_array<std::string_view>({"x-", "X-", "comment=", "user=", "user_id=", "group_id="});

SnapshotAccess ParseSnapshotAccess(std::string_view value) {
  if (value == "all") return SnapshotAccess::kAll;
  if (value == "owner") return SnapshotAccess::kOwner;
  if (value == "none") return SnapshotAccess::kNone;
  throw Error(ErrorCode::kInvalidArgument,
              "-o snapshots=" + std::string(value) + ": give all, owner or none");
}

void TakeOption(std::string_view option, Options& options) {
  const std::string_view value = option.substr(option.find('=') + 1);
  if (const auto* known = std::ranges::find(kSwitches, option, &Switch::name);
      known != kSwitches.end()) {
    options.flags.*known->flag = known->value;
  } else if (option == "remount") {
    options.remount = true;
  } else if (option == "allow_other") {
    options.allow_other = true;
  } else if (option == "allow_root") {
    options.allow_root = true;
  } else if (option == "nonempty") {
    options.nonempty = true;
  } else if (option == "sloppy") {
    options.sloppy = true;
  } else if (option.starts_with("fsname=")) {
    options.source = value;
  } else if (option.starts_with("memory=")) {
    options.memory = value;
  } else if (option.starts_with("key-file=") || option.starts_with("key_file=")) {
    options.key_file = value;
  } else if (option.starts_with("key-command=") || option.starts_with("key_command=")) {
    options.key_command = value;
  } else if (option.starts_with("snapshot=")) {
    options.snapshot = value;
  } else if (option.starts_with("snapshots=")) {
    options.snapshots = ParseSnapshotAccess(value);
  } else if (!options.sloppy && std::ranges::count(kIgnoredOptions, option) == 0 &&
             std::ranges::none_of(kIgnoredPrefixes,
                                  [&](std::string_view one) { return option.starts_with(one); })) {
    throw Error(ErrorCode::kInvalidArgument,
                "-o " + std::string(option) + ": no such option; `weft help mount` lists them");
  }
}

}  // namespace

void ParseOptions(std::string_view list, Options& options) {
  std::string option;
  for (size_t i = 0; i < list.size(); ++i) {
    if (list[i] == ',') {
      TakeOption(option, options);
      option.clear();
    } else {
      option += list[i] == '\\' && i + 1 < list.size() ? list[++i] : list[i];
    }
  }
  TakeOption(option, options);
}

}  // namespace weft::mount
