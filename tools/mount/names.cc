// Requests that look up, make and remove names.
#include <sys/stat.h>

#include <cstdio>

#include "mount/server.h"

namespace weft::mount {
namespace {

void ReplyWithEntry(Server& server, fuse_req_t request, const Entry& entry) {
  const fuse_entry_param reply = server.EntryReply(entry);
  if (fuse_reply_entry(request, &reply) != 0) server.Forget(entry.inode, 1);
}

void ReplyWithNewName(Server& server, fuse_req_t request, const Entry& entry) {
  server.SyncIf(server.options.sync);
  ReplyWithEntry(server, request, entry);
}

void ReplyToChange(Server& server, fuse_req_t request) {
  server.SyncIf(server.options.sync);
  fuse_reply_err(request, 0);
}

void OnLookup(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name) {
  const std::optional<Entry> entry = server.volume->LookUp(parent, name);
  if (!entry) return void(fuse_reply_err(request, ENOENT));
  ReplyWithEntry(server, request, *entry);
}

void OnForget(Server& server, fuse_req_t request, fuse_ino_t node, uint64_t count) {
  server.Forget(node, count);
  fuse_reply_none(request);
}

void OnMakeNode(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name,
                mode_t mode, dev_t device) {
  NewNode node = NewNodeOf(request, mode);
  node.device = device;
  ReplyWithNewName(server, request, server.volume->Create(parent, name, node));
}

void OnMakeDirectory(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name,
                     mode_t mode) {
  OnMakeNode(server, request, parent, name, mode | S_IFDIR, 0);
}

void OnSymlink(Server& server, fuse_req_t request, const char* target, fuse_ino_t parent,
               const char* name) {
  NewNode node = NewNodeOf(request, S_IFLNK);
  node.target = target;
  ReplyWithNewName(server, request, server.volume->Create(parent, name, node));
}

void OnLink(Server& server, fuse_req_t request, fuse_ino_t node, fuse_ino_t parent,
            const char* name) {
  ReplyWithNewName(server, request, server.volume->Link(node, parent, name));
}

void OnUnlink(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name) {
  server.NoteRemoved(server.volume->Unlink(parent, name));
  ReplyToChange(server, request);
}

void OnRemoveDirectory(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name) {
  server.NoteRemoved(server.volume->RemoveDirectory(parent, name));
  ReplyToChange(server, request);
}

void OnRename(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name,
              fuse_ino_t new_parent, const char* new_name, unsigned flags) {
  if (flags != 0 && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE) {
    return void(fuse_reply_err(request, EINVAL));
  }
  const RenameMode mode = flags == 0                  ? RenameMode::kReplace
                          : flags == RENAME_NOREPLACE ? RenameMode::kKeep
                                                      : RenameMode::kExchange;
  const auto replaced = server.volume->Rename(parent, name, new_parent, new_name, mode);
  if (replaced) server.NoteRemoved(*replaced);
  ReplyToChange(server, request);
}

}  // namespace

void AddNameOperations(fuse_lowlevel_ops& operations) {
  static_assert(kRootNode == FUSE_ROOT_ID);
  operations.lookup = Guarded<OnLookup>;
  operations.forget = Guarded<OnForget>;
  operations.mknod = Guarded<OnMakeNode>;
  operations.mkdir = Guarded<OnMakeDirectory>;
  operations.symlink = Guarded<OnSymlink>;
  operations.link = Guarded<OnLink>;
  operations.unlink = Guarded<OnUnlink>;
  operations.rmdir = Guarded<OnRemoveDirectory>;
  operations.rename = Guarded<OnRename>;
}

}  // namespace weft::mount
