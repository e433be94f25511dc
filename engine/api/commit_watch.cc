#include "api/commit_watch.h"

#include <sys/inotify.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "io/path.h"

namespace weft::api {

bool CommitWatch::Listen(pool::OpenPool& pool) {
  if (!descriptor_ || *descriptor_ < 0) {
    descriptor_.reset(new int(inotify_init1(IN_NONBLOCK | IN_CLOEXEC)), [](const int* descriptor) {
      if (*descriptor >= 0) close(*descriptor);
      delete descriptor;
    });
  }
  std::vector<std::string> paths;
  for (const pool::Disk& disk : pool.disks()) {
    if (disk.present && disk.catalog_status.ok()) paths.push_back(disk.path);
  }
  const auto add = [descriptor = descriptor_](io::FileSystem&, const std::string& disk) {
    const std::string catalog = io::Join(disk, pool::kCatalogDirectory);
    return inotify_add_watch(*descriptor, catalog.c_str(), IN_MOVED_TO);
  };
  const io::ShortDeadline deadline(pool.files());
  return std::ranges::all_of(io::AskEach(pool.files(), paths, add),
                             [](const auto& watch) { return watch.ok() && watch.value >= 0; });
}

bool CommitWatch::HeardNothing(pool::OpenPool& pool, uint64_t epoch) {
  const bool is_new = std::exchange(epoch_, epoch) != epoch;
  if (is_new) listening_ = Listen(pool);
  if (!listening_) return false;
  bool heard = false;
  std::array<char, 4096> events;
  while (read(*descriptor_, events.data(), events.size()) > 0) heard = true;
  return !is_new && !heard;
}

}  // namespace weft::api
