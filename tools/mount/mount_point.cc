#include "mount/mount_point.h"

#include <algorithm>
#include <filesystem>

#include "weft/error.h"

namespace weft::mount {
namespace {

namespace fs = std::filesystem;

// Whether following the path leads through the directory, which is a real path.
bool LeadsThrough(const fs::path& path, const fs::path& directory) {
  fs::path so_far;
  return std::ranges::any_of(path, [&](const fs::path& part) {
    std::error_code error;
    const fs::path real = fs::weakly_canonical(so_far /= part, error);
    return std::ranges::mismatch(directory, real).in1 == directory.end();
  });
}

}  // namespace

std::string CheckMountPoint(const std::string& directory, bool must_be_empty) {
  std::error_code error;
  const bool is_directory = fs::is_directory(directory, error);
  const bool is_empty = is_directory && fs::is_empty(directory, error);
  const std::string objection =
      error == std::errc::not_connected
          ? "the server of the mount there has ended; run `weft unmount " + directory + "` first"
      : error         ? error.message() + "; mount on an empty directory"
      : !is_directory ? "not a directory; mount on an empty directory"
      : must_be_empty && !is_empty
          ? "not an empty directory; mount on an empty one, or hide what it has with -o nonempty"
          : "";
  if (objection.empty()) return fs::canonical(directory);
  throw Error(ErrorCode::kRefused, directory + ": " + objection);
}

void CheckNothingIsHidden(const std::string& mount_point, const std::string& pool_file,
                          const std::vector<std::string>& disks) {
  const auto check = [&](const std::string& what, const std::string& path) {
    if (!LeadsThrough(path, mount_point)) return;
    throw Error(ErrorCode::kRefused,
                mount_point + ": the " + what + " " + path + " belongs there; mount elsewhere");
  };
  check("pool file", pool_file);
  for (const std::string& disk : disks) check("disk", disk);
}

}  // namespace weft::mount
