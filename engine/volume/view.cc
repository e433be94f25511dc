#include "volume/view.h"

#include <algorithm>
#include <cerrno>
#include <set>
#include <utility>

#include "base/assert.h"
#include "catalog/name.h"
#include "volume/refusal.h"

namespace weft::volume {
namespace {

constexpr size_t kMaxOpenSnapshots = 64;

}  // namespace

bool IsUnowned(const catalog::Inode& inode) {
  return inode.id == catalog::kRootInode && inode.uid == 0 && inode.gid == 0 &&
         inode.ctime == Timestamp{};
}

catalog::Tree* View::Generation::TreeOf(uint64_t snapshot) {
  if (snapshot == 0) return &pool_.tree();
  if (!snapshots_.contains(snapshot) && pool_.root().snapshots != 0) {
    if (snapshots_.size() == kMaxOpenSnapshots) snapshots_.clear();
    const auto take = [&](const catalog::SnapshotRecord& record) {
      snapshots_[record.generation] =
          std::make_unique<catalog::SnapshotTree>(pool_.store(), record);
      return false;
    };
    pool_.catalog().snapshots().ForEach(take, snapshot);
  }
  const auto found = snapshots_.find(snapshot);
  return found == snapshots_.end() ? nullptr : &found->second->tree();
}

// Another writer erases a file that has no name bit by bit, which would read as holes.
std::optional<Located> View::Generation::Find(Address address, bool even_unlinked) {
  catalog::Tree* tree = TreeOf(address.snapshot);
  auto inode = tree != nullptr ? tree->Find(address.inode) : std::nullopt;
  if (!inode || (inode->links == 0 && !even_unlinked)) return std::nullopt;
  return Located{pool_, *tree, std::move(*inode), address.snapshot};
}

View::View(pool::PoolWriter& writer, Owner owner)
    : writer_(writer), owner_(owner), checked_(writer.files().Now()) {
  WarnOfAbsentDisks();
}

void View::WarnOfAbsentDisks() {
  std::string absent = pool::DescribeAbsent(writer_.survey());
  if (absent != absent_disks_) writer_.WarnOfAbsentDisks();
  absent_disks_ = std::move(absent);
}

void View::Move(const std::function<void()>& move) {
  const io::Duration started = writer_.files().Now();
  const catalog::CommitRef commit = writer_.root().commit;
  std::optional<pool::PinnedSurvey> before;
  if (is_pinned_ && has_open_files()) {
    before = {writer_.survey(), writer_.pins()};
    before->survey.root = writer_.root();
  }
  move();
  is_pinned_ = true;
  checked_ = started;
  ++epoch_;
  latest_.Forget();
  WarnOfAbsentDisks();
  if (writer_.root().commit == commit) return;
  // Only weft 1.0 commits in format 1, where an inode's number is its place in the tables.
  const bool renumbered = writer_.root().format == 1;
  if (before) Retain(*before, renumbered);
  if (renumbered) numbers_.RenumberAll();
}

void View::Retain(const pool::PinnedSurvey& before, bool all) {
  std::shared_ptr<Retained> retained;
  for (auto& [node, file] : open_) {
    const auto address = numbers_.Resolve(node);
    if (file.retained || !address || (!all && latest_.Find(*address, file.unlinked))) continue;
    if (!retained) retained = std::make_shared<Retained>(writer_.context(), before);
    file.retained = retained;
    file.address = *address;
  }
}

bool View::Follow(io::Duration trust) {
  if (writer_.has_turn()) return false;
  const io::Duration now = writer_.files().Now();
  if (is_pinned_ && now - checked_ < trust) return false;
  if (is_pinned_ && heard_nothing_ && heard_nothing_() && now - checked_ < kTrust) return false;
  checked_ = std::min(checked_, now - kTrust);  // What has been heard still counts if this throws.
  if (is_pinned_ && writer_.IsCurrent()) {
    checked_ = now;
    return false;
  }
  Move([&] { writer_.Refresh(); });
  return true;
}

void View::BeginTurn(pool::LockedSurvey locked) {
  Move([&] { writer_.BeginTurn(std::move(locked)); });
}

void View::NoteAbandonedTurn() {
  is_pinned_ = false;
  ++epoch_;
}

void View::Unpin() {
  base::Assert(!writer_.has_turn() && !has_open_files(), "nothing needs what is unpinned");
  writer_.Unpin();
  is_pinned_ = false;
}

Located View::Locate(NodeId node) {
  if (node == kSnapshotsNode) throw FileError(EROFS, std::string(catalog::kSnapshotDirectory));
  if (!is_pinned_) Follow({});
  const auto open = open_.find(node);
  const OpenFile* file = open == open_.end() ? nullptr : &open->second;
  const bool is_retained = file != nullptr && file->retained;
  const auto address = is_retained ? file->address : numbers_.Resolve(node);
  Generation& generation = is_retained ? file->retained->generation : latest_;
  auto found =
      address ? generation.Find(*address, file != nullptr && file->unlinked) : std::nullopt;
  if (!found) throw Refusal(ESTALE, node);
  found->is_present = &generation == &latest_ && address->snapshot == 0;
  return std::move(*found);
}

Located View::LocateDirectory(NodeId node) {
  Located directory = Locate(node);
  if (!directory.inode.is_directory()) throw Refusal(ENOTDIR, node);
  return directory;
}

Entry View::Show(const catalog::Inode& inode, uint64_t snapshot, std::string_view name) {
  Entry entry = catalog::ToEntry(inode, std::string(name));
  entry.inode = numbers_.Of({snapshot, inode.id});
  if (IsUnowned(inode)) {
    entry.uid = owner_.uid;
    entry.gid = owner_.gid;
  }
  return entry;
}

Entry View::ShowSnapshot(const catalog::SnapshotRecord& record) {
  catalog::SnapshotTree snapshot(writer_.store(), record);
  return Show(snapshot.tree().Get(catalog::kRootInode), record.generation, record.name);
}

Entry View::Stat(NodeId node) {
  Follow(kTrust);
  if (node == kSnapshotsNode) {
    // Its count of links tells `find` not to rely on it.
    return {.type = EntryType::kDirectory,
            .mode = 0555,
            .uid = owner_.uid,
            .gid = owner_.gid,
            .inode = node,
            .links = 1};
  }
  const Located found = Locate(node);
  return Show(found.inode, found.snapshot);
}

NodeId View::ParentOf(NodeId directory) {
  if (directory == kSnapshotsNode) return kRootNode;
  const Located found = LocateDirectory(directory);
  if (found.inode.id == catalog::kRootInode)
    return found.snapshot == 0 ? kRootNode : kSnapshotsNode;
  return numbers_.Of({found.snapshot, found.inode.parent});
}

std::optional<Entry> View::FindChild(NodeId directory, std::string_view name) {
  if (directory == kSnapshotsNode) {
    const auto record =
        writer_.root().snapshots == 0 ? std::nullopt : writer_.catalog().snapshots().Find(name);
    return record ? std::optional(ShowSnapshot(*record)) : std::nullopt;
  }
  const Located parent = LocateDirectory(directory);
  if (const auto child = parent.tree.LookUp(parent.inode.id, name)) {
    return Show(parent.tree.Get(parent.inode.id, *child), parent.snapshot, name);
  }
  if (directory != kRootNode || name != catalog::kSnapshotDirectory) return std::nullopt;
  Entry snapshots = Stat(kSnapshotsNode);
  snapshots.name = name;
  return snapshots;
}

std::optional<Entry> View::LookUp(NodeId directory, std::string_view name) {
  if (name == ".") return Stat(directory);
  Follow(kTrust);
  if (name == "..") return Stat(ParentOf(directory));
  if (!catalog::IsNamePart(name)) {
    throw FileError(name.size() > kMaxNamePartBytes ? ENAMETOOLONG : EINVAL,
                    std::string(name.substr(0, kMaxNamePartBytes)));
  }
  auto entry = FindChild(directory, name);
  return entry || !Follow({}) ? entry : FindChild(directory, name);
}

void View::List(NodeId directory, std::string_view after,
                const std::function<bool(const Entry&)>& visit) {
  Follow(kTrust);
  if (directory != kSnapshotsNode) {
    const Located parent = LocateDirectory(directory);
    return parent.tree.List(parent.inode.id, after, [&](const catalog::Child& child) {
      return visit(Show(parent.tree.Get(parent.inode.id, child), parent.snapshot, child.name));
    });
  }
  if (writer_.root().snapshots == 0) return;
  const catalog::SnapshotTable& table = writer_.catalog().snapshots();
  std::set<std::string> names;
  table.ForEach([&](const catalog::SnapshotRecord& record) {
    if (record.name > after) names.insert(record.name);
    return true;
  });
  for (const std::string& name : names) {
    if (!visit(ShowSnapshot(catalog::Decoded(table.Find(name))))) return;
  }
}

std::optional<std::string> View::GetAttribute(NodeId node, std::string_view name) {
  if (node == kSnapshotsNode) return std::nullopt;
  Follow(kTrust);
  const Located found = Locate(node);
  return found.tree.FindAttribute(found.inode, name);
}

std::vector<std::string> View::ListAttributes(NodeId node) {
  std::vector<std::string> names;
  if (node == kSnapshotsNode) return names;
  Follow(kTrust);
  const Located found = Locate(node);
  found.tree.ForEachAttribute(found.inode, [&](std::string_view name, std::string_view) {
    names.emplace_back(name);
    return true;
  });
  return names;
}

void View::NoteUnlinked(NodeId node) {
  if (const auto file = open_.find(node); file != open_.end()) file->second.unlinked = true;
}

void View::Close(NodeId node) {
  if (--open_.at(node).count == 0) open_.erase(node);
}

}  // namespace weft::volume
