// Copies a stored file or tree, and none of its data.
#include <fmt/format.h>

#include <map>
#include <vector>

#include "catalog/name.h"
#include "transfer/new_name.h"
#include "transfer/operations.h"
#include "volume/cloner.h"
#include "volume/snapshots.h"

namespace weft::transfer {
namespace {

using catalog::Inode;
using catalog::InodeId;

constexpr size_t kNamesClonedPerStep = 128;

// The copy has no name until it is complete. Other writers have their turns meanwhile, so it holds
// only numbers and names across a step.
class TreeClone {
 public:
  TreeClone(volume::TreeWriter& files, volume::Cloner& cloner, const catalog::NamedInode& top)
      : files_(files), cloner_(cloner), top_(top) {}

  // Gives the orphan.
  InodeId Run() {
    const InodeId copy = cloner_.CopyUnnamed(top_.inode);
    Count(top_.inode);
    if (top_.inode.is_directory()) levels_.push_back({top_.inode.id, copy});
    while (!levels_.empty()) {
      CopySome();
      if (cloner_.Step()) CheckSourceStayed();
    }
    return copy;
  }

  const TransferReport& report() const { return report_; }

 private:
  struct Level {
    InodeId source{};
    InodeId copy{};
    std::string after;
  };

  void Count(const Inode& old) {
    report_.files += old.is_directory() ? 0U : 1U;
    report_.bytes += old.type == EntryType::kFile ? old.size : 0;
  }

  // A tree that has been removed is erased bit by bit, and its copy would silently lack files.
  void CheckSourceStayed() {
    catalog::Tree& tree = cloner_.source();
    for (const Level& level : levels_) {
      if (tree.Find(level.source) && catalog::IsWithin(tree, level.source, catalog::kRootInode))
        continue;
      throw Error(
          ErrorCode::kNotFound,
          fmt::format("a directory of {} was removed while it was copied; copy from a snapshot",
                      top_.name.empty() ? "/" : top_.name));
    }
  }

  // Stops at a directory, which becomes the next level.
  void CopySome() {
    const Level level = levels_.back();
    std::vector<catalog::Child> children;
    cloner_.source().List(level.source, level.after, [&](const catalog::Child& child) {
      children.push_back(child);
      return children.size() < kNamesClonedPerStep && child.type != EntryType::kDirectory;
    });
    if (children.empty()) return levels_.pop_back();
    for (const catalog::Child& child : children) {
      levels_.back().after = child.name;
      CopyChild(cloner_.source().Get(level.source, child), {level.copy, child.name});
      if (files_.writer().HasManyChanges()) return;
    }
  }

  void CopyChild(const Inode& old, volume::Slot slot) {
    if (const auto first = copies_.find(old.id); first != copies_.end()) {
      files_.Edit().Link(first->second, slot);
      ++report_.files;
      return;
    }
    const InodeId copy = cloner_.Copy(old, slot);
    Count(old);
    if (old.is_directory()) {
      levels_.push_back({old.id, copy});
    } else if (old.links > 1) {
      copies_[old.id] = copy;
    }
  }

  volume::TreeWriter& files_;
  volume::Cloner& cloner_;
  const catalog::NamedInode& top_;
  std::vector<Level> levels_;
  std::map<InodeId, InodeId> copies_;  // Of files with several names.
  TransferReport report_;
};

}  // namespace

TransferReport Clone(Context& context, const std::string& pool_file, std::string_view old_name,
                     std::string_view new_name, const CloneOptions& options) {
  const std::string to = catalog::NormalName(new_name);
  return pool::RunWriter(context, pool_file, "cp", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    std::optional<catalog::SnapshotRecord> snapshot;
    if (!options.snapshot.empty()) snapshot = volume::GetSnapshot(writer, options.snapshot);
    volume::TreeWriter files(writer);
    volume::Cloner cloner(files, snapshot);
    catalog::NamedInode top = catalog::GetByName(cloner.source(), old_name);
    if (!snapshot && top.name == to) {
      throw Error(ErrorCode::kRefused, fmt::format("{} and {} are one name", old_name, new_name));
    }
    CheckNewName(files.tree(), top, new_name, options.replace, "copy");
    files.Edit();
    top = catalog::GetByName(cloner.source(), old_name);  // As a conversion has left it.
    TreeClone clone(files, cloner, top);
    const InodeId copy = clone.Run();
    const auto stored = CheckNewName(files.tree(), top, new_name, options.replace, "copy");
    const volume::Slot slot = MakeSlot(files, to, top.inode);
    if (stored) files.Edit().RemoveTree(slot);
    files.Edit().Link(copy, slot);
    files.Finish();
    writer.WarnIfDoneWithout("copied");
    return clone.report();
  });
}

}  // namespace weft::transfer
