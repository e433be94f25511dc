#include "api/commit_watch.h"

#include <sys/inotify.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "io/path.h"

namespace weft::api {

CommitWatch::CommitWatch()
    : descriptor_(new int(inotify_init1(IN_NONBLOCK | IN_CLOEXEC)), [](const int* descriptor) {
        if (*descriptor >= 0) close(*descriptor);
        delete descriptor;
      }) {}

bool CommitWatch::Listen(io::FileSystem& files, const pool::Survey& survey) {
  if (*descriptor_ < 0) return false;
  std::vector<std::string> paths;
  for (const pool::Disk& disk : survey.disks) {
    if (disk.present && disk.catalog_status.ok()) paths.push_back(disk.path);
  }
  const auto add = [descriptor = descriptor_](io::FileSystem&, const std::string& disk) {
    const std::string catalog = io::Join(disk, pool::kCatalogDirectory);
    return inotify_add_watch(*descriptor, catalog.c_str(), IN_MOVED_TO);
  };
  const io::ShortDeadline deadline(files);
  return std::ranges::all_of(io::AskEach(files, paths, add),
                             [](const auto& watch) { return watch.ok() && watch.value >= 0; });
}

bool CommitWatch::Heard() {
  bool heard = false;
  std::array<char, 4096> events;
  while (read(*descriptor_, events.data(), events.size()) > 0) heard = true;
  return heard;
}

}  // namespace weft::api
