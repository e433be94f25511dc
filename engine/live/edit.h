#pragma once

#include <optional>
#include <string_view>

#include "live/nodes.h"

namespace weft::live {

// What an edit needs of the pool's space. A commit must never be what finds the pool full.
enum class Need : uint8_t {
  kNothing,  // It removes something.
  kChanges,  // It adds no name and no data. That works in a full pool, but not without end.
  kRoom,
  kWrite,        // The same, and no other write may be half way.
  kRestOfWrite,  // It goes on with the long write.
};

// Throws EROFS unless changes are accepted. It may let go of the lock, to look at the disks again.
void RequireWritable(Shared& shared, Need need, Lock& lock, Lane* lane = nullptr);

// One operation on the tree, which no other runs beside. It works on a copy of the latest instant,
// so nothing of it is seen before Publish, or at all if it ends without.
class Edit {
 public:
  // Waits for the turn, for the upkeep to catch up, and for room. Throws EROFS or ENOSPC; or
  // kCancelled, if `cancelled` says so while another writer has the turn.
  Edit(Shared& shared, Need need, const std::function<bool()>& cancelled);

  Nodes& nodes() { return nodes_.value(); }
  volume::FileTree& files() { return shared_.editor->files; }

  // Each throws unless that lies in the present tree. The second is for a name that is to be made.
  catalog::Inode Changeable(NodeId node);
  volume::Slot NewSlot(NodeId directory, std::string_view name);
  volume::Slot OldSlot(NodeId directory, std::string_view name);

  // For what has lost a name, or was made without one. It stays while it is in use.
  Entry NoteUnnamed(const catalog::Inode& inode);

  // `then` runs under the mount's lock, before anybody sees the change.
  void Publish(NodeId changed, const std::function<void()>& then = {});

 private:
  bool HasRoom(Need need);

  Shared& shared_;
  Lock editing_;
  std::optional<Nodes> nodes_;
  std::optional<std::pair<NodeId, catalog::InodeId>> orphan_;
};

}  // namespace weft::live
