// Makes part of the present tree what it was in a snapshot.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "io/path.h"
#include "volume/snapshots.h"
#include "volume/volume.h"

namespace weft::volume {
namespace {

using AttributeMap = std::map<std::string, std::string, std::less<>>;

constexpr size_t kNamesPerStep = 256;

AttributeMap ReadAttributeMap(catalog::Tree& tree, const Inode& inode) {
  AttributeMap attributes;
  tree.ForEachAttribute(inode, [&](std::string_view name, std::string_view value) {
    return attributes.emplace(name, value).second;
  });
  return attributes;
}

auto VisibleFields(const Inode& inode) {
  return std::tie(inode.type, inode.mode, inode.uid, inode.gid, inode.mtime, inode.size,
                  inode.content_id, inode.target, inode.device);
}

// It changes only what differs, one name at a time, so each file is its old or its new version
// whenever a commit comes. A file that has not changed keeps its inode.
class SnapshotRestore {
 public:
  SnapshotRestore(pool::PoolWriter& writer, catalog::SnapshotRecord record)
      : writer_(writer), record_(std::move(record)), snapshot_(writer.store(), record_) {}

  TransferReport Run(std::string_view name) {
    const auto top = catalog::FindByName(then_, name);
    if (!top) {
      throw Error(ErrorCode::kNotFound,
                  fmt::format("{}: no such name in the snapshot {}; `weft ls --snapshot` shows "
                              "what there is",
                              name, record_.name));
    }
    if (!top->name.empty()) EnterParents(top->name);
    Restore(*top);
    catalog::Walker walker(then_, *top, true);
    while (const auto next = walker.Next()) Restore(*next);
    volume_.Finish();
    return report_;
  }

 private:
  struct Directory {
    std::string name;
    InodeId now{};
  };

  // Makes those that are missing, with nothing else in them. All checks come first.
  void EnterParents(const std::string& name) {
    const std::string parent(catalog::ParentName(name));
    const auto now = catalog::FindByName(volume_.tree(), parent);
    if (now && !now->inode.is_directory()) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{} is a {} now, so {} cannot be in it; restore {} instead", parent,
                              Name(now->inode.type), name, parent));
    }
    if (now) return directories_.push_back({parent, now->inode.id});
    EnterParents(parent);
    const Slot slot{directories_.back().now, io::LastPart(parent)};
    directories_.push_back({parent, Copy(catalog::GetByName(then_, parent).inode, slot)});
  }

  void Step() {
    writer_.context().CheckCancelled();
    if (!volume_.Step() || writer_.catalog().snapshots().Find(record_.name) == record_) return;
    throw Error(ErrorCode::kNotFound,
                fmt::format("the snapshot {} was deleted while it was restored", record_.name));
  }

  void Restore(const catalog::NamedInode& old) {
    Step();
    if (old.name.empty()) return RestoreDirectory(old, catalog::kRootInode);
    while (directories_.back().name != catalog::ParentName(old.name)) directories_.pop_back();
    const Slot slot{directories_.back().now, io::LastPart(old.name)};
    std::optional<catalog::Child> now = volume_.tree().LookUp(slot.directory, slot.name);
    if (now && (now->type == EntryType::kDirectory) != old.inode.is_directory()) {
      volume_.RemoveTree(slot);
      now.reset();
    }
    if (old.inode.is_directory()) {
      return RestoreDirectory(old, now ? now->inode : Copy(old.inode, slot));
    }
    const std::optional<InodeId> same = FindSame(old.inode, now);
    if (same && now && now->inode == *same) {
      ++report_.unchanged_files;
      return;
    }
    if (same) {
      volume_.Link(*same, slot, io::Existing::kReplace);
    } else if (const InodeId copy = Copy(old.inode, slot); old.inode.links > 1) {
      copies_[old.inode.id] = copy;
    }
    ++report_.files;
    report_.bytes += old.inode.type == EntryType::kFile ? old.inode.size : 0;
  }

  // An inode of the present tree that can stand for the old one.
  std::optional<InodeId> FindSame(const Inode& old, const std::optional<catalog::Child>& there) {
    const auto is_same = [&](InodeId id) {
      const auto now = volume_.tree().Find(id);
      return now && now->links != 0 && VisibleFields(*now) == VisibleFields(old) &&
             ReadAttributeMap(volume_.tree(), *now) == ReadAttributeMap(then_, old);
    };
    const auto copy = copies_.find(old.id);
    if (copy != copies_.end() && is_same(copy->second)) return copy->second;
    if (is_same(old.id)) return old.id;
    // An earlier restore may have made it. With several names, it could not be told whose it is.
    if (there && old.links == 1 && !then_.Find(there->inode) && is_same(there->inode) &&
        volume_.Get(there->inode).links == 1) {
      return there->inode;
    }
    return std::nullopt;
  }

  InodeId Copy(Inode old, Slot slot) {
    const AttributeMap attributes = ReadAttributeMap(then_, old);
    old.ctime = writer_.files().WallTime();
    const InodeId id = volume_.Create(slot, old, then_.Extents(old), io::Existing::kReplace).id;
    for (const auto& [name, value] : attributes) {
      volume_.SetAttribute(id, name, value, AttributeMode::kAny);
    }
    return id;
  }

  void RestoreDirectory(const catalog::NamedInode& old, InodeId id) {
    directories_.push_back({old.name, id});
    const Inode now = volume_.Get(id);
    const Inode& was = old.inode;
    if (VisibleFields(now) != VisibleFields(was)) {
      volume_.Change(
          id, {was.mode, was.uid, was.gid, {}, was.atime, was.mtime, writer_.files().WallTime()});
    }
    AttributeMap wanted = ReadAttributeMap(then_, was);
    for (const auto& [name, value] : ReadAttributeMap(volume_.tree(), now)) {
      if (!wanted.contains(name)) {
        volume_.RemoveAttribute(id, name);
      } else if (wanted[name] == value) {
        wanted.erase(name);
      }
    }
    for (const auto& [name, value] : wanted) {
      volume_.SetAttribute(id, name, value, AttributeMode::kAny);
    }
    RemoveAdded(was.id, id);
  }

  void RemoveAdded(InodeId then, InodeId now) {
    for (std::vector<std::string> names(1); !names.empty(); Step()) {
      const std::string after = std::exchange(names, {}).back();
      volume_.tree().List(now, after, [&](const catalog::Child& child) {
        names.push_back(child.name);
        return names.size() < kNamesPerStep;
      });
      for (const std::string& name : names) {
        if (!then_.LookUp(then, name)) volume_.RemoveTree({now, name});
      }
    }
  }

  pool::PoolWriter& writer_;
  catalog::SnapshotRecord record_;
  catalog::SnapshotTree snapshot_;
  catalog::Tree& then_ = snapshot_.tree();
  Volume volume_{writer_, {}};
  std::vector<Directory> directories_;  // From the top down to the one that is being restored.
  std::map<InodeId, InodeId> copies_;   // Of files with several names.
  TransferReport report_;
};

}  // namespace

TransferReport RestoreSnapshot(Context& context, const std::string& pool_file,
                               std::string_view snapshot, std::string_view name) {
  pool::PoolWriter writer(context, pool_file, "snapshot");
  writer.RequireQuorum();
  return SnapshotRestore(writer, GetSnapshot(writer, snapshot)).Run(name);
}

}  // namespace weft::volume
