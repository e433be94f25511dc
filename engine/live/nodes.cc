#include "live/nodes.h"

#include <cerrno>
#include <set>

#include "catalog/name.h"
#include "volume/refusal.h"

namespace weft::live {

using volume::Refusal;

std::optional<Located> Find(View& view, const Instant& instant, NodeId node, bool is_own_orphan) {
  const auto address = instant.numbers.Resolve(node, view.pool().catalog().snapshots());
  catalog::Tree* tree = address ? view.TreeOf(address->snapshot) : nullptr;
  auto inode = tree != nullptr ? tree->Find(address->inode) : std::nullopt;
  if (!inode || (inode->links == 0 && !is_own_orphan)) return std::nullopt;
  return Located{instant, view.pool(), *tree, std::move(*inode), address->snapshot};
}

Nodes::Nodes(Shared& shared, Lane& lane, InstantRef instant)
    : shared_(shared), lane_(lane), instant_(std::move(instant)) {
  lane.latest.Show(*instant_);
}

bool Nodes::shows_snapshots() const {
  return shared_.options.snapshots != SnapshotAccess::kNone && instant_->numbers.top() == 0;
}

Located Nodes::Locate(NodeId node) {
  if (node >= kSnapshotsNode && !shows_snapshots()) throw Refusal(ESTALE, node);
  if (node == kSnapshotsNode) throw FileError(EROFS, std::string(catalog::kSnapshotDirectory));
  auto found = Find(lane_.latest, *instant_, node, true);
  if (found && found->inode.links != 0) return std::move(*found);

  bool is_own_orphan = false;
  InstantRef fallback;
  {
    const Lock lock(shared_.mutex);
    if (const auto file = shared_.open_files.find(node); file != shared_.open_files.end()) {
      is_own_orphan = file->second.orphan.has_value();
      fallback = file->second.fallback;
      removed_ = file->second.removed;
    }
  }
  if (found && is_own_orphan) return std::move(*found);
  if (removed_)
    return {*instant_, pool(), *removed_, removed_->inode(), removed_->snapshot(), false};
  if (!fallback) throw Refusal(ESTALE, node);
  fallback_ = std::move(fallback);
  lane_.older.Show(*fallback_);
  auto older = Find(lane_.older, *fallback_, node, is_own_orphan);
  if (!older) throw Refusal(ESTALE, node);
  older->is_latest = false;
  return std::move(*older);
}

Located Nodes::LocateDirectory(NodeId node) {
  Located directory = Locate(node);
  if (!directory.inode.is_directory()) throw Refusal(ENOTDIR, node);
  return directory;
}

Entry Nodes::Describe(const catalog::Inode& inode, NodeId node, uint64_t snapshot) const {
  Entry entry = catalog::ToEntry(inode, {});
  entry.inode = node;
  // Two snapshots can get the same numbers in two mounts.
  uint64_t generation = node < kSnapshotsNode ? 0 : snapshot;
  if (inode.birth) {
    generation += static_cast<uint64_t>(inode.birth->seconds) * 1'000'000'000;
    generation += inode.birth->nanoseconds;
  }
  entry.generation = static_cast<uint32_t>(generation ^ generation >> 32);
  if (volume::IsUnowned(inode)) {
    entry.uid = shared_.owner.uid;
    entry.gid = shared_.owner.gid;
  }
  return entry;
}

Entry Nodes::Show(const catalog::Inode& inode, uint64_t snapshot, std::string_view name) {
  const NodeId node = instant_->numbers.Of({snapshot, inode.id}, pool().catalog().snapshots());
  Entry entry = Describe(inode, node, snapshot);
  entry.name = name;
  return entry;
}

Entry Nodes::ShowSnapshot(const catalog::SnapshotRecord& record) {
  catalog::SnapshotTree snapshot(pool().store(), record);
  return Show(snapshot.tree().Get(catalog::kRootInode), record.generation, record.name);
}

Entry Nodes::Stat(NodeId node) {
  if (node == kSnapshotsNode && shows_snapshots()) {
    // Its count of links tells `find` not to rely on it.
    return {.type = EntryType::kDirectory,
            .mode = shared_.options.snapshots == SnapshotAccess::kOwner ? 0500U : 0555U,
            .uid = shared_.owner.uid,
            .gid = shared_.owner.gid,
            .inode = node,
            .links = 1};
  }
  const Located found = Locate(node);
  return Describe(found.inode, node, found.snapshot);
}

NodeId Nodes::ParentOf(NodeId directory) {
  if (directory == kSnapshotsNode || directory == kRootNode) return kRootNode;
  const Located found = LocateDirectory(directory);
  if (found.inode.id == catalog::kRootInode) return kSnapshotsNode;
  return instant_->numbers.Of({found.snapshot, found.inode.parent}, pool().catalog().snapshots());
}

std::optional<Entry> Nodes::LookUp(NodeId directory, std::string_view name) {
  if (name == ".") return Stat(directory);
  if (name == "..") return Stat(ParentOf(directory));
  if (!catalog::IsNamePart(name)) {
    throw FileError(name.size() > kMaxNamePartBytes ? ENAMETOOLONG : EINVAL,
                    std::string(name.substr(0, kMaxNamePartBytes)));
  }
  if (directory == kSnapshotsNode && shows_snapshots()) {
    const auto record = pool().catalog().snapshots().Find(name);
    return record ? std::optional(ShowSnapshot(*record)) : std::nullopt;
  }
  const Located parent = LocateDirectory(directory);
  if (const auto child = parent.tree.LookUp(parent.inode.id, name)) {
    return Show(parent.tree.Get(parent.inode.id, *child), parent.snapshot, name);
  }
  if (directory != kRootNode || name != catalog::kSnapshotDirectory || !shows_snapshots()) {
    return std::nullopt;
  }
  Entry snapshots = Stat(kSnapshotsNode);
  snapshots.name = name;
  return snapshots;
}

void Nodes::List(NodeId directory, std::string_view after,
                 const std::function<bool(const Entry&)>& visit) {
  if (directory != kSnapshotsNode || !shows_snapshots()) {
    const Located parent = LocateDirectory(directory);
    return parent.tree.List(parent.inode.id, after, [&](const catalog::Child& child) {
      return visit(Show(parent.tree.Get(parent.inode.id, child), parent.snapshot, child.name));
    });
  }
  const catalog::SnapshotTable& table = pool().catalog().snapshots();
  std::set<std::string> names;
  table.ForEach([&](const catalog::SnapshotRecord& record) {
    if (record.name > after) names.insert(record.name);
    return true;
  });
  for (const std::string& name : names) {
    if (!visit(ShowSnapshot(catalog::Decoded(table.Find(name))))) return;
  }
}

}  // namespace weft::live
