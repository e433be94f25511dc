#include <algorithm>
#include <array>

#include "mount/mount.h"
#include "weft/error.h"

namespace weft::mount {
namespace {

constexpr std::array<std::string_view, 8> kKernelOptions = {"dev",  "nodev",  "suid", "nosuid",
                                                            "exec", "noexec", "sync", "async"};

// These are for `mount` and systemd, or ask for what is so anyway: reading sets no time.
constexpr std::array<std::string_view, 19> kIgnoredOptions = {"",
                                                              "defaults",
                                                              "auto",
                                                              "noauto",
                                                              "user",
                                                              "nouser",
                                                              "users",
                                                              "owner",
                                                              "group",
                                                              "nofail",
                                                              "_netdev",
                                                              "atime",
                                                              "noatime",
                                                              "nodiratime",
                                                              "relatime",
                                                              "lazytime",
                                                              "acl",
                                                              "user_xattr",
                                                              "default_permissions"};
constexpr std::array<std::string_view, 4> kIgnoredPrefixes = {"x-", "X-", "comment=", "user="};

void TakeOption(std::string_view option, Options& options) {
  if (option == "sync" || option == "async") options.sync = option == "sync";
  if (option == "ro") {
    options.writable = false;
  } else if (option == "rw") {
    options.writable = true;
  } else if (option == "degraded") {
    options.degraded = true;
  } else if (option == "allow_other") {
    options.allow_other = true;
  } else if (option.starts_with("fsname=")) {
    options.source = option.substr(option.find('=') + 1);
  } else if (option == "allow_root" || std::ranges::count(kKernelOptions, option) != 0) {
    options.kernel_options.emplace_back(option);
  } else if (std::ranges::count(kIgnoredOptions, option) == 0 &&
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
