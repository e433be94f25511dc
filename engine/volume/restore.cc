// Makes part of the present tree what it was in a snapshot.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "io/path.h"
#include "volume/cloner.h"
#include "volume/snapshots.h"
#include "volume/tree_writer.h"

namespace weft::volume {
namespace {

using catalog::AttributeMap;

constexpr size_t kNamesPerStep = 256;
constexpr size_t kMaxRememberedNames = 4096;

auto VisibleFields(const Inode& inode) {
  return std::tie(inode.type, inode.mode, inode.uid, inode.gid, inode.mtime, inode.size,
                  inode.content_id, inode.target, inode.device);
}

// It changes only what differs, one name at a time, so each file is its old or its new version
// whenever a commit comes. A file that has not changed keeps its inode.
class SnapshotRestore {
 public:
  SnapshotRestore(pool::PoolWriter& writer, catalog::SnapshotRecord record)
      : writer_(writer), snapshot_name_(record.name), cloner_(files_, std::move(record)) {}

  TransferReport Run(std::string_view name) {
    const auto top = catalog::FindByName(then_, name);
    if (!top) {
      throw Error(ErrorCode::kNotFound,
                  fmt::format("{}: no such name in the snapshot {}; `weft ls --snapshot` shows "
                              "what there is",
                              name, snapshot_name_));
    }
    if (!top->name.empty()) EnterParents(top->name);
    Restore(*top);
    catalog::Walker walker(then_, *top, true);
    while (const auto next = walker.Next()) Restore(*next);
    files_.Finish();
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
    const auto now = catalog::FindByName(files_.tree(), parent);
    if (now && !now->inode.is_directory()) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{} is a {} now, so {} cannot be in it; restore {} instead", parent,
                              Name(now->inode.type), name, parent));
    }
    if (now) return directories_.push_back({parent, now->inode.id});
    EnterParents(parent);
    const Slot slot{directories_.back().now, io::LastPart(parent)};
    directories_.push_back({parent, cloner_.Copy(catalog::GetByName(then_, parent).inode, slot)});
  }

  void Restore(const catalog::NamedInode& old) {
    cloner_.Step();
    if (old.name.empty()) return RestoreDirectory(old, catalog::kRootInode);
    while (directories_.back().name != catalog::ParentName(old.name)) directories_.pop_back();
    const Slot slot{directories_.back().now, io::LastPart(old.name)};
    std::optional<catalog::Child> now = files_.tree().LookUp(slot.directory, slot.name);
    if (now && (now->type == EntryType::kDirectory) != old.inode.is_directory()) {
      files_.Edit().RemoveTree(slot);
      now.reset();
    }
    if (old.inode.is_directory()) {
      return RestoreDirectory(old, now ? now->inode : cloner_.Copy(old.inode, slot));
    }
    const std::optional<InodeId> same = FindSame(old.inode, now);
    if (same && now && now->inode == *same) {
      ++report_.unchanged_files;
      return;
    }
    if (same) {
      files_.Edit().Link(*same, slot, io::Existing::kReplace);
    } else if (const InodeId copy = cloner_.Copy(old.inode, slot); old.inode.links > 1) {
      copies_[old.inode.id] = copy;
    }
    ++report_.files;
    report_.bytes += old.inode.type == EntryType::kFile ? old.inode.size : 0;
  }

  // An inode of the present tree that can stand for the old one.
  std::optional<InodeId> FindSame(const Inode& old, const std::optional<catalog::Child>& there) {
    const auto is_same = [&](InodeId id) {
      const auto now = files_.tree().Find(id);
      return now && now->links != 0 && VisibleFields(*now) == VisibleFields(old) &&
             files_.tree().Attributes(*now) == then_.Attributes(old);
    };
    const auto copy = copies_.find(old.id);
    if (copy != copies_.end() && is_same(copy->second)) return copy->second;
    const bool is_there = there && there->inode == old.id;
    if (is_same(old.id) && (is_there || HasLinkInPlace(old))) return old.id;
    // An earlier restore may have made it. With several names, it could not be told whose it is.
    if (there && old.links == 1 && !then_.Find(there->inode) && is_same(there->inode) &&
        files_.Edit().Get(there->inode).links == 1) {
      return there->inode;
    }
    return std::nullopt;
  }

  // Whether a file with several names still has one in a directory where it had one. A file that
  // has been moved away must not become a link to what is restored.
  bool HasLinkInPlace(const Inode& old) {
    if (old.links < 2) return false;
    const std::vector<InodeId> parents = files_.tree().Parents(files_.Edit().Get(old.id));
    return std::ranges::any_of(then_.Parents(old), [&](InodeId parent) {
      const std::optional<std::string>& name = OldNameOf(parent);
      const auto now = name ? catalog::FindByName(files_.tree(), *name) : std::nullopt;
      return now && std::ranges::count(parents, now->inode.id) != 0;
    });
  }

  const std::optional<std::string>& OldNameOf(InodeId directory) {
    if (old_names_.size() == kMaxRememberedNames) old_names_.clear();
    const auto [known, is_new] = old_names_.try_emplace(directory);
    std::optional<std::string>& name = known->second;
    if (directory == catalog::kRootInode) name = "";
    if (!is_new || name) return name;
    catalog::ForEachName(then_, {directory}, [&](InodeId, const std::string& found) {
      if (found.size() <= kMaxNameBytes) name = found;
    });
    return name;
  }

  void RestoreDirectory(const catalog::NamedInode& old, InodeId id) {
    directories_.push_back({old.name, id});
    const Inode now = files_.Edit().Get(id);
    const Inode& was = old.inode;
    if (VisibleFields(now) != VisibleFields(was)) {
      const Timestamp ctime = IsUnowned(was) ? was.ctime : writer_.files().WallTime();
      files_.Edit().Change(id, {was.mode, was.uid, was.gid, {}, was.atime, was.mtime, ctime});
    }
    AttributeMap wanted = then_.Attributes(was);
    for (const auto& [name, value] : files_.tree().Attributes(now)) {
      if (!wanted.contains(name)) {
        files_.Edit().RemoveAttribute(id, name);
      } else if (wanted[name] == value) {
        wanted.erase(name);
      }
    }
    for (const auto& [name, value] : wanted) {
      files_.Edit().SetAttribute(id, name, value, AttributeMode::kAny);
    }
    RemoveAdded(was.id, id);
  }

  void RemoveAdded(InodeId then, InodeId now) {
    for (std::vector<std::string> names(1); !names.empty(); cloner_.Step()) {
      const std::string after = std::exchange(names, {}).back();
      files_.tree().List(now, after, [&](const catalog::Child& child) {
        names.push_back(child.name);
        return names.size() < kNamesPerStep;
      });
      for (const std::string& name : names) {
        if (!then_.LookUp(then, name)) files_.Edit().RemoveTree({now, name});
      }
    }
  }

  pool::PoolWriter& writer_;
  std::string snapshot_name_;
  TreeWriter files_{writer_};
  Cloner cloner_;
  catalog::Tree& then_ = cloner_.source();
  std::vector<Directory> directories_;  // From the top down to the one that is being restored.
  std::map<InodeId, InodeId> copies_;   // Of files with several names.
  std::map<InodeId, std::optional<std::string>> old_names_;  // Of directories.
  TransferReport report_;
};

}  // namespace

TransferReport RestoreSnapshot(Context& context, const std::string& pool_file,
                               std::string_view snapshot, std::string_view name) {
  return pool::RunWriter(context, pool_file, "snapshot", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    return SnapshotRestore(writer, GetSnapshot(writer, snapshot)).Run(name);
  });
}

}  // namespace weft::volume
