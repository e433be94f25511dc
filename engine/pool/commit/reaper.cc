#include "pool/commit/reaper.h"

#include <algorithm>
#include <map>
#include <utility>

namespace weft::pool {
namespace {

constexpr size_t kMaxAbandoned = 256;

// Each erased record takes about this much memory until the commit.
constexpr size_t kReapedBytes = 512;
constexpr size_t kMaxReapedPerStep = 1024;

}  // namespace

bool EraseIfSmall(catalog::TreeEditor& editor, catalog::Inode& inode) {
  if (inode.spilled || (inode.is_directory() && !editor.tree().IsEmpty(inode.id))) {
    editor.Put(inode);
    return false;
  }
  if (inode.type == EntryType::kFile) editor.Punch(inode, catalog::kWholeFile);
  editor.Erase(inode);
  return true;
}

void Reaper::AddAbandoned(PoolWriter& writer, Kinds kinds) {
  // An orphan on a lost page must not stop every other change.
  if (writer.root().orphans == 0 || writer.catalog().HasLostPages()) return;
  std::map<JobId, bool> alive = {{writer.job().id(), true}};
  size_t added = 0;
  writer.catalog().editor().tree().ForEachOrphan([&](const catalog::Orphan& orphan) {
    if (!orphan.resume_key.empty() && !kinds.resumable) return true;
    const auto [owner, is_new] = alive.try_emplace(orphan.owner);
    if (is_new) owner->second = IsAlive(writer.files(), writer.survey(), orphan.owner);
    if (owner->second) return true;
    if (!kinds.directories && writer.tree().Get(orphan.inode).is_directory()) return true;
    Add(orphan);
    return ++added < kMaxAbandoned;
  });
}

bool Reaper::Has(catalog::InodeId inode) const {
  return std::ranges::any_of(pending_,
                             [&](const Pending& one) { return one.orphan.inode == inode; });
}

bool Reaper::EmptyDirectory(catalog::TreeEditor& editor, catalog::Inode& directory,
                            Pending& pending, size_t& budget) {
  editor.tree().List(directory.id, pending.after, [&](const catalog::Child& name) {
    catalog::Inode child = editor.tree().Get(directory.id, name);
    editor.Unlink(directory, name.name, child);
    files_ += child.is_directory() ? 0U : 1U;
    if (child.links != 0) {
      editor.Put(child);
    } else {
      bytes_ += child.type == EntryType::kFile ? child.size : 0;
      if (!EraseIfSmall(editor, child)) {
        editor.PutOrphan({child.id, pending.orphan.owner});
        Add({child.id, pending.orphan.owner});
      }
    }
    pending.after = name.name;
    return --budget != 0;
  });
  return budget != 0;
}

bool Reaper::EmptyFile(catalog::TreeEditor& editor, catalog::Inode& file, Pending& pending,
                       size_t& budget) {
  const uint64_t start = pending.offset;
  editor.tree().ForEachExtent(file, {start, UINT64_MAX - start},
                              [&](const catalog::FileExtent& extent) {
                                pending.offset = extent.end();
                                return --budget != 0;
                              });
  editor.Punch(file, {start, pending.offset - start});
  return budget != 0;
}

void Reaper::Step(OpenPool& pool) {
  size_t budget =
      std::clamp<size_t>(pool.context().limits().change_bytes / kReapedBytes, 2, kMaxReapedPerStep);
  while (budget != 0 && !pending_.empty()) {
    catalog::TreeEditor& editor = pool.catalog().editor();
    Pending pending = std::move(pending_.back());
    pending_.pop_back();
    if (editor.tree().FindOrphan(pending.orphan.inode) != pending.orphan) continue;
    catalog::Inode inode = editor.tree().Get(pending.orphan.inode);
    catalog::RequireDecoded(inode.links == 0);
    if (inode.is_directory() ? EmptyDirectory(editor, inode, pending, budget)
                             : EmptyFile(editor, inode, pending, budget)) {
      editor.EraseOrphan(inode.id);
      editor.Erase(inode);
      --budget;
    } else {
      editor.Put(inode);
      // What is half erased must not be resumed: its gaps would pass for holes.
      if (!std::exchange(pending.orphan.resume_key, {}).empty()) editor.PutOrphan(pending.orphan);
      pending_.push_back(std::move(pending));
    }
  }
}

void ReapAbandoned(PoolWriter& writer) {
  Reaper reaper;
  constexpr Reaper::Kinds kAll{.resumable = true};
  for (reaper.AddAbandoned(writer, kAll); !reaper.done(); reaper.AddAbandoned(writer, kAll)) {
    writer.Prepare();
    while (!reaper.done()) {
      writer.context().CheckCancelled();
      reaper.Step(writer);
      writer.Checkpoint();
    }
  }
}

}  // namespace weft::pool
