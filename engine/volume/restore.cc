// Makes part of the present tree what it was in a snapshot.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "io/path.h"
#include "volume/extent_steps.h"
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
    directories_.push_back({parent, Copy(catalog::GetByName(then_, parent).inode, slot)});
  }

  void Step() {
    writer_.context().CheckCancelled();
    if (!files_.Checkpoint() || writer_.catalog().snapshots().Find(record_.name) == record_) return;
    throw Error(ErrorCode::kNotFound,
                fmt::format("the snapshot {} was deleted while it was restored", record_.name));
  }

  void Restore(const catalog::NamedInode& old) {
    Step();
    if (old.name.empty()) return RestoreDirectory(old, catalog::kRootInode);
    while (directories_.back().name != catalog::ParentName(old.name)) directories_.pop_back();
    const Slot slot{directories_.back().now, io::LastPart(old.name)};
    std::optional<catalog::Child> now = files_.tree().LookUp(slot.directory, slot.name);
    if (now && (now->type == EntryType::kDirectory) != old.inode.is_directory()) {
      files_.Edit().RemoveTree(slot);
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
      files_.Edit().Link(*same, slot, io::Existing::kReplace);
    } else if (const InodeId copy = Copy(old.inode, slot); old.inode.links > 1) {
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

  InodeId Copy(Inode old, Slot slot) {
    const AttributeMap attributes = then_.Attributes(old);
    old.ctime = writer_.files().WallTime();
    const bool is_large = FirstStep(then_, old, {0, old.size}, step_extents_).length != old.size;
    const InodeId id =
        is_large ? CopyInSteps(old)
                 : files_.Edit().Create(slot, old, then_.Extents(old), io::Existing::kReplace).id;
    for (const auto& [name, value] : attributes) {
      files_.Edit().SetAttribute(id, name, value, AttributeMode::kAny);
    }
    if (is_large) files_.Edit().Link(id, slot, io::Existing::kReplace);
    return id;
  }

  // Into an orphan, so that no commit shows half of it.
  InodeId CopyInSteps(const Inode& old) {
    const InodeId id = files_.Edit().CreateOrphan(old).id;
    for (uint64_t offset = 0; offset < old.size; Step()) {
      const ByteRange part = FirstStep(then_, old, {offset, old.size - offset}, step_extents_);
      files_.Edit().Attach(id, then_.Extents(old, part));
      offset = part.end();
    }
    files_.Edit().SetContentId(id, old.content_id);
    return id;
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
    for (std::vector<std::string> names(1); !names.empty(); Step()) {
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
  catalog::SnapshotRecord record_;
  catalog::SnapshotTree snapshot_;
  catalog::Tree& then_ = snapshot_.tree();
  TreeWriter files_{writer_};
  size_t step_extents_ = ExtentsPerStep(writer_.context().limits());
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
