#include "pool/commit/sweep.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {
namespace {

// A disk that is merely full did not take the commit, and can only be helped by losing shards.
bool MayLoseShards(const Disk& disk) {
  return disk.writable() || (disk.present && disk.write_failure.full());
}

bool Refers(catalog::Catalog& catalog, const ShardKey& key) {
  const auto record = catalog.FindSegment(key.segment);
  return record && key.shard < record->shards.size() && record->shards[key.shard].disk == key.disk;
}

// Whether this is a shard that the pool needs, and that is not where it belongs. Files that someone
// has moved to the wrong disk may be all that there is.
bool IsOnlyCopy(OpenPool& pool, const ShardKey& key) {
  const auto record = pool.catalog().FindSegment(key.segment);
  if (!record || key.shard >= record->shards.size()) return false;
  const Disk& home = pool.DiskOf(record->shards[key.shard].disk);
  return !home.present ||
         !pool.files().Stat(home.ShardPath(key.segment, key.shard), io::Links::kFollow).ok();
}

}  // namespace

void Sweeper::Release(const std::vector<ShardKey>& shards) {
  candidates_.insert(candidates_.end(), shards.begin(), shards.end());
}

void Sweeper::Sweep() {
  try {
    std::list<catalog::Catalog> pinned = RemoveOldRoots();
    RemoveTables(pinned);
    RemoveShards(pinned);
  } catch (const Error& error) {
    list_shards_ = true;
    pool_.context().Warn(fmt::format("unused space was not freed: {}", error.what()));
  }
}

bool Sweeper::Remove(const std::string& path) {
  const auto info = pool_.files().Stat(path, io::Links::kKeep);
  const io::Status status = pool_.files().Remove(path);
  if (status.ok()) freed_bytes_ += info.value.size;
  return status.ok() || status.absent();
}

// Gives the generations that readers hold.
std::list<catalog::Catalog> Sweeper::RemoveOldRoots() {
  io::FileSystem& files = pool_.files();
  std::set<catalog::CommitRef> held;
  for (Disk& disk : pool_.disks()) {
    if (!disk.writable()) continue;
    Disk listed{disk.path};
    ReadHistory(files, listed);
    if (!listed.catalog_status.ok()) continue;
    disk.catalog_names = listed.catalog_names;
    disk.history.roots = {pool_.root().commit};
    for (const catalog::CommitRef commit : listed.history.roots) {
      if (commit == pool_.root().commit) continue;
      const auto file = files.Open(disk.RootPath(commit), {});
      if (file.ok() && files.TryLock(*file.value, io::Lock::kExclusive).code == EWOULDBLOCK) {
        held.insert(commit);
        disk.history.roots.insert(disk.history.roots.end() - 1, commit);
      } else {
        files.Remove(disk.RootPath(commit));  // Under the lock, so no reader pins it meanwhile.
      }
    }
  }
  pinned_ = !held.empty();
  std::list<catalog::Catalog> pinned;
  for (const catalog::CommitRef commit : held) {
    auto root = ReadRoot(files, pool_.survey(), commit);
    if (!root) throw Error(ErrorCode::kIo, "the root that a reader holds cannot be read");
    pinned.emplace_back(pool_.store(), std::move(*root));
  }
  return pinned;
}

void Sweeper::RemoveTables(std::list<catalog::Catalog>& pinned) {
  std::set<std::string> needed;
  const auto keep = [&](const catalog::Root& root) {
    for (const catalog::TableRef& table : root.tables) {
      needed.insert(catalog::TableFileName(table.id));
    }
  };
  keep(pool_.root());
  for (catalog::Catalog& catalog : pinned) keep(catalog.root());
  for (Disk& disk : pool_.disks()) {
    if (!disk.writable()) continue;
    std::erase_if(disk.catalog_names, [&](const std::string& name) {
      const bool unused = name.ends_with(io::kPartialSuffix) ||
                          (name.starts_with("table-") && !needed.contains(name));
      return unused && Remove(io::Join(disk.CatalogDirectory(), name));
    });
  }
}

void Sweeper::RemoveShards(std::list<catalog::Catalog>& pinned) {
  std::vector<ShardKey> kept;
  const auto consider = [&](const Disk& disk, const ShardKey& key) {
    if (Refers(pool_.catalog(), key)) return;
    const bool read = std::ranges::any_of(
        pinned, [&](catalog::Catalog& catalog) { return Refers(catalog, key); });
    if (read || IsOnlyCopy(pool_, key) || !Remove(disk.ShardPath(key.segment, key.shard))) {
      kept.push_back(key);
    }
  };
  bool listed = true;
  for (const Disk& disk : pool_.disks()) {
    // One that is left out here has missed the commit, which has it swept when it is back.
    if (!MayLoseShards(disk)) continue;
    if (!list_shards_) {
      for (const ShardKey& key : candidates_) {
        if (key.disk == disk.number) consider(disk, key);
      }
      continue;
    }
    const ShardListing listing = ListShards(pool_.files(), disk);
    listed = listed && listing.status.ok();
    for (const std::string& name : listing.partials) {
      Remove(io::Join(disk.SegmentDirectory(), name));
    }
    for (const ShardKey& key : listing.shards) consider(disk, key);
  }
  candidates_ = std::move(kept);
  list_shards_ = !listed;
}

}  // namespace weft::pool
