#include "mount/operations.h"

#include <sys/stat.h>
#include <sys/statvfs.h>

#include <algorithm>
#include <cerrno>

namespace weft::mount {
namespace {

// How long the kernel may trust a name or its attributes. Opening always checks.
constexpr double kCacheSeconds = 0.2;

// Programs size their reads by this.
constexpr blksize_t kPreferredReadBytes = 1 << 20;

// Makes a callback of a handler. One that throws has not replied.
template <auto kHandler, typename... Arguments>
void Guarded(fuse_req_t request, Arguments... arguments) {
  Server& server = *static_cast<Server*>(fuse_req_userdata(request));
  try {
    kHandler(server, request, arguments...);
  } catch (const std::exception& error) {
    server.warn(error.what());
    fuse_reply_err(request, EIO);
  }
}

struct stat FileStatus(const Entry& entry) {
  struct stat status {};
  // Unlike a node's number, this is the same whenever the file is looked up.
  status.st_ino = std::hash<std::string>()(entry.name) ^ entry.content_id;
  status.st_mode = entry.mode | (entry.type == EntryType::kFile        ? S_IFREG
                                 : entry.type == EntryType::kDirectory ? S_IFDIR
                                                                       : S_IFLNK);
  status.st_nlink = 1;  // For a directory, this tells `find` not to count on it.
  status.st_uid = entry.uid;
  status.st_gid = entry.gid;
  status.st_size = static_cast<off_t>(entry.size);
  status.st_blksize = kPreferredReadBytes;
  status.st_blocks = (status.st_size + S_BLKSIZE - 1) / S_BLKSIZE;
  status.st_mtim = {entry.mtime.seconds, entry.mtime.nanoseconds};
  status.st_atim = status.st_ctim = status.st_mtim;
  return status;
}

void OnLookup(Server& server, fuse_req_t request, fuse_ino_t parent, const char* part) {
  const std::optional<NodeId> id = server.view.Lookup(parent, part);
  if (!id) return void(fuse_reply_err(request, ENOENT));
  const fuse_entry_param entry = {.ino = *id,
                                  .attr = FileStatus(server.view.Attributes(*id)),
                                  .attr_timeout = kCacheSeconds,
                                  .entry_timeout = kCacheSeconds};
  if (fuse_reply_entry(request, &entry) != 0) server.view.Forget(*id, 1);
}

void OnForget(Server& server, fuse_req_t request, fuse_ino_t id, uint64_t references) {
  server.view.Forget(id, references);
  fuse_reply_none(request);
}

void OnGetAttributes(Server& server, fuse_req_t request, fuse_ino_t id, fuse_file_info*) {
  const struct stat status = FileStatus(server.view.Attributes(id));
  fuse_reply_attr(request, &status, kCacheSeconds);
}

void OnReadLink(Server& server, fuse_req_t request, fuse_ino_t id) {
  fuse_reply_readlink(request, server.view.Attributes(id).target.c_str());
}

void OnOpen(Server& server, fuse_req_t request, fuse_ino_t id, fuse_file_info* file) {
  // ESTALE makes the kernel look the name up again, and so find the new version.
  if (!server.view.Open(id)) return void(fuse_reply_err(request, ESTALE));
  file->keep_cache = 1;
  if (fuse_reply_open(request, file) != 0) server.view.Close(id);
}

void OnRead(Server& server, fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
            fuse_file_info*) {
  const std::span<const uint8_t> bytes = server.view.Read(id, static_cast<uint64_t>(offset), size);
  fuse_reply_buf(request, reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

void OnRelease(Server& server, fuse_req_t request, fuse_ino_t id, fuse_file_info*) {
  server.view.Close(id);
  fuse_reply_err(request, 0);
}

void OnOpenDirectory(Server& server, fuse_req_t request, fuse_ino_t, fuse_file_info* directory) {
  directory->fh = server.next_listing++;
  fuse_reply_open(request, directory);
}

std::string PackListing(View& view, fuse_req_t request, NodeId id) {
  std::string listing;
  const auto add = [&](const char* part, const Entry& entry) {
    const struct stat status = FileStatus(entry);
    const size_t start = listing.size();
    const size_t size = fuse_add_direntry(request, nullptr, 0, part, nullptr, 0);
    listing.resize(start + size);
    fuse_add_direntry(request, &listing[start], size, part, &status,
                      static_cast<off_t>(listing.size()));
  };
  for (const char* part : {".", ".."}) add(part, view.Attributes(id));
  view.List(id, [&](const Entry& entry) { add(&entry.name[entry.name.rfind('/') + 1], entry); });
  return listing;
}

void OnReadDirectory(Server& server, fuse_req_t request, fuse_ino_t id, size_t size, off_t offset,
                     fuse_file_info* directory) {
  std::string& listing = server.listings[directory->fh];
  if (offset == 0 || listing.empty()) listing = PackListing(server.view, request, id);
  const size_t start = std::min(static_cast<size_t>(offset), listing.size());
  // The kernel drops an entry that is cut off, and asks for it again.
  fuse_reply_buf(request, listing.data() + start, std::min(size, listing.size() - start));
}

void OnReleaseDirectory(Server& server, fuse_req_t request, fuse_ino_t, fuse_file_info* directory) {
  server.listings.erase(directory->fh);
  fuse_reply_err(request, 0);
}

void OnStatFileSystem(Server& server, fuse_req_t request, fuse_ino_t) {
  constexpr uint64_t kUnitBytes = 4096;
  const PoolStatus status = server.view.Status();
  struct statvfs space {};
  space.f_bsize = space.f_frsize = kUnitBytes;
  space.f_blocks = (status.stored_bytes + status.free_bytes) / kUnitBytes;
  space.f_bfree = space.f_bavail = status.free_bytes / kUnitBytes;
  space.f_ffree = space.f_favail = UINT32_MAX;  // A pool has no limit on its files.
  space.f_files = status.files + space.f_ffree;
  space.f_namemax = kMaxNamePartBytes;
  fuse_reply_statfs(request, &space);
}

}  // namespace

fuse_lowlevel_ops Operations() {
  static_assert(kRootNode == FUSE_ROOT_ID);
  return {.lookup = Guarded<OnLookup>,
          .forget = Guarded<OnForget>,
          .getattr = Guarded<OnGetAttributes>,
          .readlink = Guarded<OnReadLink>,
          .open = Guarded<OnOpen>,
          .read = Guarded<OnRead>,
          .release = Guarded<OnRelease>,
          .opendir = Guarded<OnOpenDirectory>,
          .readdir = Guarded<OnReadDirectory>,
          .releasedir = Guarded<OnReleaseDirectory>,
          .statfs = Guarded<OnStatFileSystem>};
}

}  // namespace weft::mount
