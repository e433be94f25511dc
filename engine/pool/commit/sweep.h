#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "pool/state/inventory.h"
#include "pool/state/open_pool.h"

namespace weft::pool {

// Whether older roots are still there, for the sake of readers, and with them released shard files.
bool HasUnsweptShards(const Survey& survey, const catalog::Root& root);

// Removes the files that neither the current generation nor a pinned one refers to. If it cannot
// read what some generation refers to, it removes nothing more.
//
// It knows what to look at without listing the disks: the tables of each old root that it removes,
// and the shard files that commits have released. A reader's pin only defers those.
class Sweeper {
 public:
  explicit Sweeper(OpenPool& pool) : pool_(pool) {}

  void BeginTurn();

  // Shard files that no generation from `generation` on refers to.
  void Release(const std::vector<ShardKey>& shards, uint64_t generation);

  // Has the next sweep list every file on the disks.
  void DistrustAll() { list_shards_ = list_tables_ = true; }

  // Only right after an acknowledged commit, with no shard file being written.
  void Sweep();

  // Whether all that is left to remove is known to the catalog.
  bool clean() const { return !list_shards_ && !list_tables_ && !stuck_; }

  // Whether readers hold older generations.
  bool pinned() const { return pinned_; }

  // Whether the next writer would look for many files that are gone, unless a commit tells it.
  bool wants_commit() const;
  uint64_t freed_bytes() const { return freed_bytes_; }

  // What the disks had after the last commit, if its sweep has listed them.
  const std::optional<Inventory>& inventory() const { return inventory_; }

 private:
  using Catalogs = std::list<catalog::Catalog>;

  Catalogs RemoveOldRoots();
  void NoteTablesOf(const std::optional<catalog::Root>& old);
  void RemoveLitter(Catalogs& pinned);
  void RemoveTables(Catalogs& pinned);
  void RemoveUnlistedTables(Catalogs& pinned);
  void RemoveShards(Catalogs& pinned);
  void RemoveUnlistedShards(Catalogs& pinned);
  void RemoveShard(Catalogs& pinned, const Disk& disk, const ShardKey& key);

  // Files go many at a time, so that the disks work in parallel.
  void Remove(std::string path);
  void RemoveQueued();

  OpenPool& pool_;
  std::vector<io::NameCall> queued_;
  std::vector<ShardKey> released_;
  uint64_t released_generation_ = 0;
  std::map<catalog::TableId, uint64_t> old_tables_;  // With the generation of their birth.
  std::optional<Inventory> inventory_;
  bool list_shards_ = false;
  bool list_tables_ = false;
  bool stuck_ = false;  // A file could not be removed, or may be the only copy of a shard.
  bool pinned_ = false;
  size_t taken_from_lists_ = 0;
  uint64_t freed_bytes_ = 0;
};

}  // namespace weft::pool
