#include "pool/commit/sweep.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "catalog/log_record.h"
#include "io/calls.h"
#include "io/path.h"
#include "pool/state/jobs.h"

namespace weft::pool {
namespace {

constexpr size_t kCheapToLookFor = 256;
constexpr size_t kRemovedTogether = 256;

// A disk that is merely full did not take the commit, and can only be helped by losing shards.
bool MayLoseShards(const Disk& disk) {
  return disk.writable() || (disk.present && disk.write_failure.full());
}

bool Refers(catalog::Catalog& catalog, const ShardKey& key) {
  const auto record = catalog.segments().Find(key.segment);
  return record && key.shard < record->shards.size() && record->shards[key.shard].disk == key.disk;
}

// Whether this is a shard that the pool needs, and that is not where it belongs. Files that someone
// has moved to the wrong disk may be all that there is.
bool IsOnlyCopy(OpenPool& pool, const ShardKey& key) {
  const auto record = pool.segments().Find(key.segment);
  if (!record || key.shard >= record->shards.size()) return false;
  const Disk& home = pool.DiskOf(record->shards[key.shard].disk);
  return !home.present ||
         !pool.files().Stat(home.ShardPath(key.segment, key.shard), io::Links::kFollow).ok();
}

// Removes each copy that no reader holds. Returns whether that was all of them.
bool RemoveRoot(io::FileSystem& files, const std::vector<Disk*>& disks, catalog::CommitRef commit) {
  const auto lock = [commit](io::FileSystem& asked, const std::string& disk) {
    // NFS gives an exclusive lock only to a file that is open for writing.
    const std::string path = Disk{disk}.RootPath(commit);
    auto file = asked.Open(path, {.access = io::Access::kUpdate});
    if (file.status.denied()) file = asked.Open(path, {});
    const io::Status status =
        file.ok() ? asked.TryLock(*file.value, io::Lock::kExclusive) : file.status;
    return io::Result<io::FileRef>{status, status.ok() ? file.value : nullptr};
  };
  auto locked = io::AskEach(files, PathsOf(disks), lock);
  std::vector<io::FileRef> locks;  // Until the copies are gone, so that no reader pins them.
  std::vector<io::NameCall> removals;
  for (size_t i = 0; i < disks.size(); ++i) {
    auto& [status, file] = locked[i].value;
    // A probe that fails for any reason may hide a reader.
    if (!locked[i].ok() || !(status.ok() || status.absent())) continue;
    if (file) locks.push_back(files.Share(std::move(file)));
    removals.push_back(io::Removing(disks[i]->RootPath(commit)));
  }
  files.CallEach(removals);
  return removals.size() == disks.size();
}

}  // namespace

bool HasUnsweptShards(const Survey& survey, const catalog::Root& root) {
  return root.released_start < root.released_end &&
         std::ranges::any_of(survey.disks, [](const Disk& disk) {
           return disk.writable() && disk.history.roots.size() > 1;
         });
}

void Sweeper::BeginTurn() {
  released_.clear();
  old_tables_.clear();
  inventory_.reset();
  list_shards_ = list_tables_ = stuck_ = false;
  taken_from_lists_ = 0;
}

void Sweeper::Release(const std::vector<ShardKey>& shards, uint64_t generation) {
  released_.insert(released_.end(), shards.begin(), shards.end());
  released_generation_ = generation;
  inventory_.reset();
  taken_from_lists_ = 0;
}

bool Sweeper::wants_commit() const { return taken_from_lists_ > kCheapToLookFor; }

void Sweeper::Sweep() {
  try {
    Catalogs pinned = RemoveOldRoots();
    RemoveLitter(pinned);
    RemoveTables(pinned);
    RemoveShards(pinned);
    RemoveQueued();
  } catch (const Error& error) {
    queued_.clear();
    DistrustAll();
    pool_.context().Warn(fmt::format("unused space was not freed: {}", error.what()));
  }
}

void Sweeper::Remove(std::string path) {
  queued_.push_back(io::Removing(std::move(path)));
  if (queued_.size() >= kRemovedTogether) RemoveQueued();
}

void Sweeper::RemoveQueued() {
  pool_.files().CallEach(queued_);
  for (const io::NameCall& removal : std::exchange(queued_, {})) {
    freed_bytes_ += removal.removed_bytes;
    stuck_ |= !removal.status.ok() && !removal.status.absent();
  }
}

void Sweeper::NoteTablesOf(const std::optional<catalog::Root>& old) {
  list_tables_ = list_tables_ || !old || old->deleted_snapshots != pool_.root().deleted_snapshots;
  if (!old || old->format() == 1) return;
  for (const catalog::Run& run : old->tree_stack.runs) {
    for (const catalog::TableRef& table : run.tables) old_tables_.emplace(table.id, run.born);
  }
  // No snapshot has the others, unless a later root has made them part of its tree.
  for (const catalog::TableRef& table : old->Tables())
    old_tables_.emplace(table.id, old->commit.generation);
}

// Gives the generations that readers hold.
Sweeper::Catalogs Sweeper::RemoveOldRoots() {
  io::FileSystem& files = pool_.files();
  std::map<catalog::CommitRef, std::vector<Disk*>> old_roots;
  const std::vector<Disk*> writable = pool_.WritableDisks();
  auto listings =
      io::AskEach(files, PathsOf(writable), [](io::FileSystem& asked, const std::string& path) {
        Disk listed{path};
        ReadHistory(asked, listed);
        return listed;
      });
  for (size_t i = 0; i < writable.size(); ++i) {
    Disk& disk = *writable[i];
    Disk& listed = listings[i].value;
    if (!listings[i].ok() || !listed.catalog_status.ok()) continue;
    disk.catalog_names = std::move(listed.catalog_names);
    disk.history.roots = {pool_.root().commit};
    for (const catalog::CommitRef commit : listed.history.roots) {
      if (commit == pool_.root().commit) continue;
      old_roots[commit].push_back(&disk);
      disk.history.roots.insert(disk.history.roots.end() - 1, commit);
    }
  }
  Catalogs pinned;
  for (const auto& [commit, disks] : old_roots) {
    auto root = ReadRoot(files, pool_.survey(), commit);
    const bool held = !RemoveRoot(files, disks, commit);
    if (held && !root) throw Error(ErrorCode::kIo, "the root that a reader holds cannot be read");
    if (held) {
      pinned.emplace_back(pool_.store(), std::move(*root));
      continue;
    }
    NoteTablesOf(root);
    for (Disk& disk : pool_.disks()) {
      if (disk.writable()) std::erase(disk.history.roots, commit);
    }
  }
  pinned_ = !pinned.empty();
  return pinned;
}

// What is left beside the roots: by a crash, by a command that died, or by format 1.
void Sweeper::RemoveLitter(Catalogs& pinned) {
  for (Disk& disk : pool_.disks()) {
    if (!disk.writable()) continue;
    std::erase_if(disk.catalog_names, [&](const std::string& name) {
      const std::string path = io::Join(disk.CatalogDirectory(), name);
      const auto table = catalog::ParseTableFileName(name);
      const auto reads_it = [&](catalog::Catalog& old) { return old.root().Has(*table); };
      const auto log = catalog::ParseLogFileName(name);
      const bool is_closed_log = log && (!pool_.root().log || pool_.root().log->file != *log);
      const bool unused =
          name.ends_with(io::kPartialSuffix) || (table && std::ranges::none_of(pinned, reads_it)) ||
          ((ParseJobFileName(name) || is_closed_log) && !IsJobFileHeld(pool_.files(), path));
      if (unused) Remove(path);
      return unused;
    });
  }
}

// A table that a pinned root needs is looked at again when that root goes.
void Sweeper::RemoveTables(Catalogs& pinned) {
  const std::map<catalog::TableId, uint64_t> old_tables = std::exchange(old_tables_, {});
  if (list_tables_) return RemoveUnlistedTables(pinned);
  for (const auto& old : old_tables) {
    const auto uses_it = [&](catalog::Catalog& one) {
      return one.UsesTable(old.first, old.second);
    };
    if (uses_it(pool_.catalog()) || std::ranges::any_of(pinned, uses_it)) continue;
    for (const Disk& disk : pool_.disks()) {
      if (!disk.writable()) continue;
      Remove(io::Join(disk.TableDirectory(), catalog::TableFileName(old.first)));
    }
  }
}

void Sweeper::RemoveUnlistedTables(Catalogs& pinned) {
  std::set<catalog::TableId> needed;
  const auto keep = [&](const catalog::TableRef& table) { needed.insert(table.id); };
  pool_.catalog().ForEachTable(keep);
  for (catalog::Catalog& catalog : pinned) catalog.ForEachTable(keep);
  list_tables_ = false;
  for (const Disk& disk : pool_.disks()) {
    if (!disk.writable()) continue;
    TableListing listing = ListTables(pool_.files(), disk);
    list_tables_ = list_tables_ || !listing.status.ok();
    for (const catalog::TableId table : listing.tables) {
      if (!needed.contains(table)) listing.partials.push_back(catalog::TableFileName(table));
    }
    for (const std::string& name : listing.partials) {
      Remove(io::Join(disk.TableDirectory(), name));
    }
  }
}

void Sweeper::RemoveShard(Catalogs& pinned, const Disk& disk, const ShardKey& key) {
  if (Refers(pool_.catalog(), key) ||
      std::ranges::any_of(pinned, [&](catalog::Catalog& old) { return Refers(old, key); })) {
    return;
  }
  if (IsOnlyCopy(pool_, key)) {
    stuck_ = true;
  } else {
    Remove(disk.ShardPath(key.segment, key.shard));
  }
}

void Sweeper::RemoveShards(Catalogs& pinned) {
  const bool listing = list_shards_;
  if (listing) RemoveUnlistedShards(pinned);
  const auto remove = [&](const ShardKey& key) {
    const auto disk = std::ranges::find(pool_.disks(), key.disk, &Disk::number);
    // One that is left out here has missed the commit, which has it swept when it is back.
    if (!listing && disk != pool_.disks().end() && MayLoseShards(*disk)) {
      RemoveShard(pinned, *disk, key);
    }
  };
  // The pinned generations are in rising order.
  const uint64_t oldest = (pinned.empty() ? pool_.root() : pinned.front().root()).commit.generation;
  pool_.segments().TakeReleased(oldest, [&](const ShardKey& key) {
    ++taken_from_lists_;
    remove(key);
  });
  // What was written after a reader began need not wait for it.
  for (const ShardKey& key : std::exchange(released_, {})) {
    if (oldest < released_generation_) remove(key);
  }
}

void Sweeper::RemoveUnlistedShards(Catalogs& pinned) {
  list_shards_ = false;
  const Inventory& inventory = inventory_.emplace(pool_);
  for (const Disk& disk : pool_.disks()) {
    if (!MayLoseShards(disk)) continue;
    list_shards_ = list_shards_ || !inventory.status(*disk.number).ok();
    for (const std::string& name : inventory.partials(*disk.number)) {
      Remove(io::Join(disk.SegmentDirectory(), name));
    }
  }
  inventory.ForEachStray(pool_.segments(), [&](const ShardKey& key) {
    const Disk& disk = pool_.DiskOf(key.disk);
    if (MayLoseShards(disk)) RemoveShard(pinned, disk, key);
  });
}

}  // namespace weft::pool
