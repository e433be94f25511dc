#include "tests/simulator/reading.h"

#include <fmt/format.h>

#include <set>

#include "catalog/name.h"
#include "catalog/used_ranges.h"
#include "io/path.h"
#include "pool/state/pool_reader.h"
#include "volume/file_cursor.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

using catalog::Inode;
using catalog::InodeId;
using segment::SegmentId;

Version ReadVersion(pool::OpenPool& pool, catalog::Tree& tree, const catalog::NamedInode& named) {
  const Inode& inode = named.inode;
  std::string bytes = inode.target;
  if (inode.type == EntryType::kFile && inode.size != 0) {
    volume::FileCursor cursor(pool, tree, named);
    bytes.reserve(std::min<uint64_t>(inode.size, 16 << 20));
    while (bytes.size() < inode.size) bytes += base::AsText(cursor.Borrow(bytes.size(), SIZE_MAX));
  }
  Version version = Version::Of(std::move(bytes), inode.type);
  Details& details =
      version.details.emplace(Details{inode.mode, inode.uid, inode.gid, inode.mtime});
  tree.ForEachAttribute(inode, [&](std::string_view name, std::string_view value) {
    return details.attributes.emplace(name, value).second;
  });
  version.inode = static_cast<uint64_t>(inode.id);
  return version;
}

void ReadTree(pool::OpenPool& pool, catalog::Tree& tree, const std::string& prefix, Tree& into) {
  catalog::Walker walker(tree, catalog::GetByName(tree, ""), true);
  while (const auto next = walker.Next()) {
    into[io::Join(prefix, next->name)] = ReadVersion(pool, tree, *next);
  }
}

void Require(bool holds, std::string_view what) {
  if (!holds) throw Violation(fmt::format("the catalog is wrong about {}", what));
}

class Auditor {
 public:
  explicit Auditor(pool::OpenPool& pool) : pool_(pool), tree_(pool.catalog().editor().tree()) {}

  void Run() {
    CountDirectory(tree_.Get(catalog::kRootInode));
    uint64_t orphans = 0;
    tree_.ForEachOrphan([&](const catalog::Orphan& orphan) {
      const Inode inode = tree_.Get(orphan.inode);
      Require(inode.links == 0, "an orphan's links");
      if (inode.is_directory()) CountDirectory(inode);
      CountExtents(inode);
      return ++orphans != 0;
    });
    Require(orphans == pool_.root().orphans && names_ == pool_.root().files, "its totals");
    uint64_t stored_bytes = 0;
    for (const auto& [id, directories] : parents_) {
      const Inode inode = tree_.Get(id);
      const std::vector<InodeId> parents = tree_.Parents(inode);
      Require(inode.links == directories.size(), "a file's links");
      Require(std::set(parents.begin(), parents.end()) ==
                  std::set(directories.begin(), directories.end()),
              "a file's parents");
      stored_bytes += inode.type == EntryType::kFile ? inode.size : 0;
      CountExtents(inode);
    }
    Require(stored_bytes == pool_.root().stored_bytes, "the stored bytes");
    CheckSegments();
  }

 private:
  void CountDirectory(const Inode& directory) {
    uint32_t links = 2;
    tree_.List(directory.id, {}, [&](const catalog::Child& child) {
      const Inode inode = tree_.Get(directory.id, child);
      Require(catalog::Serial(inode.id) < pool_.root().next_inode, "the next inode");
      if (inode.is_directory()) {
        ++links;
        CountDirectory(inode);
      } else {
        ++names_;
        parents_[inode.id].push_back(directory.id);
      }
      return true;
    });
    Require(directory.links == links || directory.links == 0, "a directory's links");
  }

  void CountExtents(const Inode& file) {
    uint64_t bytes = 0;
    for (const catalog::FileExtent& extent : tree_.Extents(file)) {
      occupants_[extent.stored.segment][file.id] += extent.length();
      in_tree_[extent.stored.segment].Add(extent.stored.range);
      used_[extent.stored.segment].Add(extent.stored.range);
      bytes += extent.length();
    }
    Require(bytes == file.data_bytes, "a file's data bytes");
  }

  void CheckOrigin(const catalog::Origin& origin) {
    const SegmentId id = origin.id;
    std::map<InodeId, uint64_t> listed;
    uint64_t live_bytes = 0;
    tree_.ForEachOccupant(id, {}, [&](const catalog::Occupant& occupant) {
      uint64_t spanned = 0;
      for (const auto& extent : tree_.Extents(tree_.Get(occupant.inode), occupant.span)) {
        spanned += extent.stored.segment == id ? extent.length() : 0;
      }
      Require(spanned == occupant.bytes, "the span of a back reference");
      live_bytes += listed[occupant.inode] = occupant.bytes;
      return true;
    });
    Require(listed == occupants_[id], "an origin's back references");
    const catalog::Usage& usage = origin.usage;
    Require(live_bytes == usage.live_bytes && (live_bytes == 0) == (usage.died != 0),
            "an origin's live bytes");
    Require(pool_.segments().FindOrigin(id) == origin, "an origin's home");
    occupants_.erase(id);
    const uint64_t used_bytes = used_[id].CountBytes();
    used_.erase(id);
    if (usage.doubtful) return;
    Require(origin.footprint().tree_bytes == in_tree_[id].CountBytes(), "what the tree uses");
    Require(origin.footprint().used_bytes() >= used_bytes, "what the snapshots hold");
  }

  void AddSnapshot(const catalog::SnapshotRecord& record) {
    catalog::SnapshotTree snapshot(pool_.store(), record);
    catalog::Walker walker(snapshot.tree(), catalog::GetByName(snapshot.tree(), ""), true);
    while (const auto next = walker.Next()) {
      for (const catalog::FileExtent& extent : snapshot.tree().Extents(next->inode)) {
        used_[extent.stored.segment].Add(extent.stored.range);
      }
    }
  }

  void CheckSegments() {
    pool_.catalog().snapshots().ForEach([&](const catalog::SnapshotRecord& record) {
      AddSnapshot(record);
      return true;
    });
    std::map<catalog::DiskNumber, uint64_t> used_bytes;
    uint64_t forwards = 0;
    uint64_t unused_bytes = 0;
    pool_.segments().ForEach([&](const catalog::SegmentRecord& record) {
      catalog::Footprint footprint;
      uint64_t guests = 0;
      for (const catalog::Origin& origin : pool_.segments().OriginsOf(record)) {
        CheckOrigin(origin);
        footprint += origin.footprint();
        guests += origin.is_forwarded() ? 1U : 0U;
      }
      Require(footprint == record.footprint() && guests == record.guests, "a segment's guests");
      Require(guests != 0 || record.usage.is_used(), "a segment that is home to nothing");
      forwards += guests;
      unused_bytes += record.unused_bytes();
      for (const auto& place : record.shards) used_bytes[place.disk] += record.layout.shard_bytes();
    });
    Require(occupants_.empty() && used_.empty(), "a segment that a file uses");
    Require(forwards == pool_.root().forwards && unused_bytes == pool_.root().unused_bytes,
            "the segments' totals");
    catalog::ForwardTable(pool_.catalog().pool_stack()).ForEach([&](const catalog::Origin&) {
      --forwards;
    });
    Require(forwards == 0, "a forwarding record that leads nowhere");
    for (const catalog::Member& member : pool_.root().members) {
      Require(member.used_bytes == used_bytes[member.number], "what a disk holds");
    }
  }

  pool::OpenPool& pool_;
  catalog::InodeTree& tree_;
  uint64_t names_ = 0;
  std::map<InodeId, std::vector<InodeId>> parents_;  // Once for each name.
  std::map<SegmentId, std::map<InodeId, uint64_t>> occupants_;
  std::map<SegmentId, catalog::RangeSet> in_tree_;
  std::map<SegmentId, catalog::RangeSet> used_;  // By any tree.
};

}  // namespace

Tree ReadEverything(Context& context, const std::string& pool_file) {
  pool::PoolReader pool(context, pool::Pin(context, pool_file));
  Tree tree;
  ReadTree(pool, *volume::ChosenTree(pool, ""), "", tree);
  pool.catalog().snapshots().ForEach([&](const catalog::SnapshotRecord& snapshot) {
    const std::string prefix = io::Join(catalog::kSnapshotDirectory, snapshot.name);
    tree[prefix] = Version::Of("", EntryType::kDirectory);
    ReadTree(pool, catalog::SnapshotTree(pool.store(), snapshot).tree(), prefix, tree);
    return true;
  });
  return tree;
}

void AuditCatalog(Context& context, const std::string& pool_file) {
  pool::PoolReader pool(context, pool::PinCommitted(context, pool_file));
  if (pool.root().format() == catalog::kFormat) Auditor(pool).Run();
}

}  // namespace weft::simulator
