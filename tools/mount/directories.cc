// Requests on open directories.
#include <algorithm>
#include <deque>
#include <memory>

#include "mount/server.h"

namespace weft::mount {
namespace {

constexpr size_t kRememberedNames = 4096;

// An offset counts entries, of which "." and ".." are the first two. A listing goes on behind the
// name that was given at that offset, so it skips nothing when names are removed meanwhile.
class Listing : public Opened {
 public:
  static constexpr uint64_t kDots = 2;

  // Gives the name to go on behind. Far from the latest offsets, it has to count from the start.
  std::string Seek(Volume& volume, NodeId directory, uint64_t offset) {
    if (offset > first_ && offset <= first_ + names_.size()) {
      names_.resize(offset - first_);
      return names_.back();
    }
    names_.clear();
    first_ = kDots;
    if (offset <= kDots) return {};
    volume.List(directory, {}, [&](const Entry& entry) {
      Add(entry.name);
      return first_ + names_.size() < offset;
    });
    return names_.empty() ? std::string() : names_.back();
  }

  void Add(std::string name) {
    names_.push_back(std::move(name));
    if (names_.size() <= kRememberedNames) return;
    names_.pop_front();
    ++first_;
  }

 private:
  std::deque<std::string> names_;
  uint64_t first_ = kDots;  // How many entries come before those.
};

void OnOpenDirectory(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info* info) {
  server.volume->Refresh();
  server.Stat(node);
  info->fh = server.Keep(std::make_unique<Listing>());
  if (fuse_reply_open(request, info) != 0) server.Release(info->fh);
}

// The kernel asks for one part of a listing at a time.
template <bool kWithStatus>
void OnReadDirectory(Server& server, fuse_req_t request, fuse_ino_t node, size_t size, off_t start,
                     fuse_file_info* info) {
  auto& listing = OpenedAs<Listing>(info);
  auto offset = static_cast<uint64_t>(start);
  // The kernel offers up to 1 MiB, but drops what does not fit the caller's buffer.
  size = std::min<size_t>(size, kWithStatus ? 128 << 10 : 32 << 10);
  const auto buffer = std::make_unique_for_overwrite<char[]>(size);
  char* const reply = buffer.get();
  size_t used = 0;
  const auto add = [&](const char* name, const Entry& entry) {
    const bool is_counted = kWithStatus && offset >= Listing::kDots;
    const fuse_entry_param found =
        is_counted ? server.EntryReply(entry) : fuse_entry_param{.attr = FileStatus(entry)};
    const auto next = static_cast<off_t>(offset + 1);
    const size_t bytes =
        kWithStatus
            ? fuse_add_direntry_plus(request, &reply[used], size - used, name, &found, next)
            : fuse_add_direntry(request, &reply[used], size - used, name, &found.attr, next);
    if (bytes > size - used) {
      if (is_counted) server.Forget(entry.inode, 1);
      return false;
    }
    used += bytes;
    ++offset;
    return true;
  };
  const std::string after = listing.Seek(*server.volume, node, offset);
  for (bool fits = true; fits && offset < Listing::kDots;) {
    const char* name = offset == 0 ? "." : "..";
    fits = add(name, server.volume->LookUp(node, name).value_or(Entry{}));
  }
  if (offset >= Listing::kDots) {
    server.volume->List(node, after, [&](const Entry& entry) {
      if (!add(entry.name.c_str(), entry)) return false;
      listing.Add(entry.name);
      return true;
    });
  }
  fuse_reply_buf(request, reply, used);
}

void OnSyncDirectory(Server& server, fuse_req_t request, fuse_ino_t, int, fuse_file_info*) {
  server.volume->Sync();
  fuse_reply_err(request, 0);
}

void OnReleaseDirectory(Server& server, fuse_req_t request, fuse_ino_t, fuse_file_info* info) {
  server.Release(info->fh);
  fuse_reply_err(request, 0);
}

}  // namespace

void AddDirectoryOperations(fuse_lowlevel_ops& operations) {
  operations.opendir = Guarded<OnOpenDirectory>;
  operations.readdir = Guarded<OnReadDirectory<false>>;
  operations.readdirplus = Guarded<OnReadDirectory<true>>;
  operations.fsyncdir = Guarded<OnSyncDirectory>;
  operations.releasedir = Guarded<OnReleaseDirectory>;
}

}  // namespace weft::mount
