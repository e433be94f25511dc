// Requests that look up, make and remove names.
#include <sys/stat.h>

#include <cstdio>

#include "mount/server.h"

namespace weft::mount {
namespace {

void ReplyWithEntry(Server& server, fuse_req_t request, const Entry& entry) {
  server.ReplyWithEntry(
      entry, [&](const fuse_entry_param& reply) { return fuse_reply_entry(request, &reply) == 0; });
}

void ReplyWithNewName(Server& server, fuse_req_t request, const Entry& entry) {
  server.AfterChangeToName();
  ReplyWithEntry(server, request, entry);
}

void ReplyToRemoval(Server& server, fuse_req_t request, const char* name,
                    const std::optional<Entry>& entry) {
  server.NoteRemoved(name, entry);
  server.AfterChangeToName();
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
  ReplyToRemoval(server, request, name, server.volume->Unlink(parent, name));
}

void OnRemoveDirectory(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name) {
  ReplyToRemoval(server, request, name, server.volume->RemoveDirectory(parent, name));
}

void OnRename(Server& server, fuse_req_t request, fuse_ino_t parent, const char* name,
              fuse_ino_t new_parent, const char* new_name, unsigned flags) {
  const unsigned how = flags & ~unsigned{RENAME_WHITEOUT};
  if (how != 0 && how != RENAME_NOREPLACE && flags != RENAME_EXCHANGE) {
    return void(fuse_reply_err(request, EINVAL));
  }
  const RenameMode mode = how == 0                  ? RenameMode::kReplace
                          : how == RENAME_NOREPLACE ? RenameMode::kKeep
                                                    : RenameMode::kExchange;
  // A whiteout is the character device 0, with which overlayfs hides a name of a lower layer.
  ReplyToRemoval(server, request, name,
                 how == flags ? server.volume->Rename(parent, name, new_parent, new_name, mode)
                              : server.volume->Rename(parent, name, new_parent, new_name, mode,
                                                      NewNodeOf(request, S_IFCHR)));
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
