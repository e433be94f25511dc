// Named, unchanging copies of the file tree. The contracts are those of weft/pool.h.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pool/state/open_pool.h"
#include "weft/options.h"

namespace weft::volume {

SnapshotInfo CreateSnapshot(Context& context, const std::string& pool_file,
                            const SnapshotOptions& options);
std::vector<SnapshotInfo> ListSnapshots(Context& context, const std::string& pool_file);
uint64_t DeleteSnapshots(Context& context, const std::string& pool_file,
                         const std::vector<std::string>& names, bool force = false);
std::vector<std::string> PruneSnapshots(Context& context, const std::string& pool_file,
                                        const SnapshotOptions& rules);
TransferReport RestoreSnapshot(Context& context, const std::string& pool_file,
                               std::string_view snapshot, std::string_view name);

// Throws kLimit unless the pool may have one more, once that many have been deleted.
void RequireRoomForSnapshot(const catalog::Root& root, size_t deleted = 0);

// Throws kNotFound.
catalog::SnapshotRecord GetSnapshot(pool::OpenPool& pool, std::string_view name);

// The present tree of a reader's pool, or that of a snapshot if one is named. That of a replica may
// be half received, so its newest snapshot stands for it.
class ChosenTree {
 public:
  ChosenTree(pool::OpenPool& pool, std::string_view snapshot);

  catalog::Tree& operator*() const { return snapshot_ ? snapshot_->tree() : pool_.tree(); }
  catalog::Tree* operator->() const { return &**this; }
  catalog::Stack& stack() const {
    return snapshot_ ? snapshot_->stack() : pool_.catalog().tree_stack();
  }

 private:
  pool::OpenPool& pool_;
  std::unique_ptr<catalog::SnapshotTree> snapshot_;
};

}  // namespace weft::volume
