#pragma once

#include <cstdint>
#include <list>
#include <string>
#include <vector>

#include "pool/state/open_pool.h"

namespace weft::pool {

// Removes the files that neither the current generation nor a pinned one refers to. If it cannot
// read what some generation refers to, it removes nothing more.
class Sweeper {
 public:
  explicit Sweeper(OpenPool& pool) : pool_(pool) {}

  // Shard files that may no longer be needed. Without DistrustAll, only these are looked at.
  void Release(const std::vector<ShardKey>& shards);
  void DistrustAll() { list_shards_ = true; }

  // Only right after an acknowledged commit, with no shard file being written.
  void Sweep();

  // Whether nothing is left to remove, and whether readers are the reason if something is.
  bool clean() const { return !list_shards_ && candidates_.empty() && !pinned_; }
  bool pinned() const { return pinned_; }
  uint64_t freed_bytes() const { return freed_bytes_; }

 private:
  std::list<catalog::Catalog> RemoveOldRoots();
  void RemoveTables(std::list<catalog::Catalog>& pinned);
  void RemoveShards(std::list<catalog::Catalog>& pinned);
  bool Remove(const std::string& path);

  OpenPool& pool_;
  std::vector<ShardKey> candidates_;
  bool list_shards_ = false;
  bool pinned_ = false;
  uint64_t freed_bytes_ = 0;
};

}  // namespace weft::pool
