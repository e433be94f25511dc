// Requests about an inode's fields and extended attributes, and about the whole file system.
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>

#include <algorithm>
#include <ctime>

#include "mount/server.h"

namespace weft::mount {
namespace {

void ReplyWithStatus(Server& server, fuse_req_t request, const Entry& entry) {
  const fuse_entry_param reply = server.Describe(entry);
  fuse_reply_attr(request, &reply.attr, reply.attr_timeout);
}

#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 18)
// The kernel sends this only for a caller that asks for the birth time.
void OnGetExtendedStatus(Server& server, fuse_req_t request, fuse_ino_t node, int, int,
                         fuse_file_info*) {
  const Entry entry = server.volume->Stat(node);
  const fuse_entry_param reply = server.Describe(entry);
  const auto time = [](Timestamp given) {
    return statx_timestamp{given.seconds, given.nanoseconds};
  };
  struct statx status {};
  status.stx_mask = STATX_BASIC_STATS | (entry.birth ? STATX_BTIME : 0);
  status.stx_ino = entry.inode;
  status.stx_mode = static_cast<uint16_t>(reply.attr.st_mode);
  status.stx_nlink = entry.links;
  status.stx_uid = entry.uid;
  status.stx_gid = entry.gid;
  status.stx_rdev_major = major(entry.device);
  status.stx_rdev_minor = minor(entry.device);
  status.stx_size = entry.size;
  status.stx_blksize = static_cast<uint32_t>(reply.attr.st_blksize);
  status.stx_blocks = static_cast<uint64_t>(reply.attr.st_blocks);
  status.stx_atime = time(entry.atime);
  status.stx_mtime = time(entry.mtime);
  status.stx_ctime = time(entry.ctime);
  status.stx_btime = time(entry.birth.value_or(Timestamp{}));
  fuse_reply_statx(request, 0, &status, reply.attr_timeout);
}
#endif

void OnGetStatus(Server& server, fuse_req_t request, fuse_ino_t node, fuse_file_info*) {
  ReplyWithStatus(server, request, server.volume->Stat(node));
}

void OnSetStatus(Server& server, fuse_req_t request, fuse_ino_t node, struct stat* status,
                 int fields, fuse_file_info*) {
  const auto has = [&](int field) { return (fields & field) != 0; };
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  const auto time = [&](timespec given, int now_field) {
    if (has(now_field)) given = now;
    return Timestamp{given.tv_sec, static_cast<uint32_t>(given.tv_nsec)};
  };
  InodeChange change;
  if (has(FUSE_SET_ATTR_MODE)) change.mode = status->st_mode & ALLPERMS;
  if (has(FUSE_SET_ATTR_UID)) change.uid = status->st_uid;
  if (has(FUSE_SET_ATTR_GID)) change.gid = status->st_gid;
  if (has(FUSE_SET_ATTR_SIZE)) change.size = static_cast<uint64_t>(status->st_size);
  if (has(FUSE_SET_ATTR_ATIME)) change.atime = time(status->st_atim, FUSE_SET_ATTR_ATIME_NOW);
  if (has(FUSE_SET_ATTR_MTIME)) change.mtime = time(status->st_mtim, FUSE_SET_ATTR_MTIME_NOW);
  const bool resizes = change.size && *change.size != server.volume->Stat(node).size;
  const Entry entry = server.volume->Change(node, change);
  if (resizes) server.kernel.NoteResize(node, entry.size);
  if (change.mtime) server.kernel.NoteTimeSet(node, entry.mtime);
  server.AfterChangeToInode();
  ReplyWithStatus(server, request, entry);
}

void OnReadLink(Server& server, fuse_req_t request, fuse_ino_t node) {
  fuse_reply_readlink(request, server.volume->Stat(node).target.c_str());
}

// With no room, the caller asks only for the size.
void ReplyWithText(fuse_req_t request, const std::string& text, size_t room) {
  if (room == 0) return void(fuse_reply_xattr(request, text.size()));
  if (room < text.size()) return void(fuse_reply_err(request, ERANGE));
  fuse_reply_buf(request, text.data(), text.size());
}

void OnGetAttribute(Server& server, fuse_req_t request, fuse_ino_t node, const char* name,
                    size_t room) {
  const auto value = server.volume->GetAttribute(node, name);
  if (!value) return void(fuse_reply_err(request, ENODATA));
  ReplyWithText(request, *value, room);
}

void OnListAttributes(Server& server, fuse_req_t request, fuse_ino_t node, size_t room) {
  std::string list;
  for (const std::string& name : server.volume->ListAttributes(node)) {
    if (name.starts_with("trusted.") && fuse_req_ctx(request)->uid != 0) continue;
    list.append(name).push_back('\0');
  }
  ReplyWithText(request, list, room);
}

bool MayKeepSetGid(fuse_req_t request, gid_t group) {
  const fuse_ctx& caller = *fuse_req_ctx(request);
  if (caller.uid == 0 || caller.gid == group) return true;
  std::vector<gid_t> groups(
      static_cast<size_t>(std::max(fuse_req_getgroups(request, 0, nullptr), 0)));
  const int count = fuse_req_getgroups(request, static_cast<int>(groups.size()), groups.data());
  groups.resize(std::min(groups.size(), static_cast<size_t>(std::max(count, 0))));
  return std::ranges::count(groups, group) != 0;
}

void OnSetAttribute(Server& server, fuse_req_t request, fuse_ino_t node, const char* name,
                    const char* value, size_t size, int flags) {
  const std::string_view key = name;
  const bool is_access_acl = key == "system.posix_acl_access";
  // The kernel checks who may set these, and lets anybody set any other.
  if (!is_access_acl && key != "system.posix_acl_default" && !key.starts_with("user.") &&
      !key.starts_with("trusted.") && !key.starts_with("security.")) {
    return void(fuse_reply_err(request, EOPNOTSUPP));
  }
  const AttributeMode mode = (flags & XATTR_CREATE) != 0    ? AttributeMode::kCreate
                             : (flags & XATTR_REPLACE) != 0 ? AttributeMode::kReplace
                                                            : AttributeMode::kAny;
  if (is_access_acl) {
    // As with chmod, only a member of the group keeps this bit.
    const Entry entry = server.volume->Stat(node);
    if ((entry.mode & S_ISGID) != 0 && !MayKeepSetGid(request, entry.gid)) {
      server.volume->Change(node, {.mode = entry.mode & ~uint32_t{S_ISGID}});
    }
  }
  server.volume->SetAttribute(node, key, {value, size}, mode);
  server.AfterChangeToInode();
  fuse_reply_err(request, 0);
}

void OnRemoveAttribute(Server& server, fuse_req_t request, fuse_ino_t node, const char* name) {
  server.volume->RemoveAttribute(node, name);
  server.AfterChangeToInode();
  fuse_reply_err(request, 0);
}

void OnStatFileSystem(Server& server, fuse_req_t request, fuse_ino_t) {
  constexpr uint64_t kUnitBytes = 4096;
  const VolumeSpace space = server.volume->Space();
  struct statvfs status {};
  status.f_bsize = status.f_frsize = kUnitBytes;
  status.f_blocks = (space.used_bytes + space.free_bytes) / kUnitBytes;
  status.f_bfree = status.f_bavail = space.free_bytes / kUnitBytes;
  // Inodes never run out. This many keep the sum within what a 32-bit program can be told.
  status.f_ffree = status.f_favail = INT32_MAX;
  status.f_files = space.files + status.f_ffree;
  status.f_namemax = kMaxNamePartBytes;
  fuse_reply_statfs(request, &status);
}

}  // namespace

void AddAttributeOperations(fuse_lowlevel_ops& operations) {
  operations.getattr = Guarded<OnGetStatus>;
#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 18)
  operations.statx = Guarded<OnGetExtendedStatus>;
#endif
  operations.setattr = Guarded<OnSetStatus>;
  operations.readlink = Guarded<OnReadLink>;
  operations.getxattr = Guarded<OnGetAttribute>;
  operations.listxattr = Guarded<OnListAttributes>;
  operations.setxattr = Guarded<OnSetAttribute>;
  operations.removexattr = Guarded<OnRemoveAttribute>;
  operations.statfs = Guarded<OnStatFileSystem>;
}

}  // namespace weft::mount
