#include "pool/repair/mend_catalog.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "catalog/name.h"
#include "catalog/table_mend.h"
#include "catalog/tree_mend.h"
#include "io/path.h"
#include "pool/commit/log_writer.h"
#include "pool/commit/packer.h"
#include "pool/state/log_reader.h"
#include "segment/frame_search.h"

namespace weft::pool {
namespace {

using catalog::Key;
using catalog::KeyKind;
using catalog::Origin;
using catalog::SnapshotRecord;
using ShardPlaces = std::map<ShardIndex, DiskNumber>;

// Every shard file has the layout in its header. One that is missing gets a disk that has no other.
std::optional<SegmentRecord> RecoverSegment(OpenPool& pool, SegmentId id,
                                            const ShardPlaces& places) {
  std::optional<segment::Header> header;
  for (auto place = places.begin(); !header && place != places.end(); ++place) {
    header =
        segment::ReadHeader(pool.files(), pool.DiskOf(place->second).ShardPath(id, place->first))
            .value;
    if (header && (header->layout.id != id || header->shard != place->first)) header.reset();
  }
  if (!header || header->layout.length > catalog::kMaxSegmentBytes) return std::nullopt;
  SegmentRecord record{header->layout};
  std::vector<DiskNumber> others;
  for (const catalog::Member& member : pool.root().members) others.push_back(member.number);
  for (const auto& [shard, disk] : places) std::erase(others, disk);
  const ShardIndex shards = std::max(places.rbegin()->first, record.layout.k) + 1;
  for (ShardIndex shard = 0; shard < shards; ++shard) {
    if (const auto place = places.find(shard); place != places.end()) {
      record.shards.push_back({place->second});
      continue;
    }
    if (others.empty()) return std::nullopt;
    record.shards.push_back({others.back(), true});
    others.pop_back();
  }
  record.layout.m = shards - record.layout.k;
  if (!record.layout.Valid() || (pool.root().encryption && !record.layout.framed))
    return std::nullopt;
  if (!record.layout.framed) return record;
  record.framing = segment::ReadFraming(pool.context(), pool.OpenShardFiles(record));
  return record.framing ? std::optional(record) : std::nullopt;
}

// Goes by the shard files that the disks have, where a record is gone or out of date.
void RecoverSegments(OpenPool& pool) {
  std::map<SegmentId, ShardPlaces> found;
  for (const Disk* disk : pool.WritableDisks()) {
    std::vector<std::string> partials;
    VisitShards(pool.files(), *disk, partials, [&](const ShardKey& key) {
      found[key.segment][key.shard] = *disk->number;
    }).OrThrow(disk->SegmentDirectory());
  }
  catalog::Stack& stack = pool.catalog().pool_stack();
  pool.segments().ForEach([&](const SegmentRecord& record) {
    const auto places = found.find(record.layout.id);
    bool is_true = places != found.end();
    for (ShardIndex shard = 0; is_true && shard < record.shards.size(); ++shard) {
      const DiskNumber disk = record.shards[shard].disk;
      const auto place = places->second.find(shard);
      is_true =
          place == places->second.end() ? pool.root().Find(disk) != nullptr : place->second == disk;
    }
    if (is_true) return void(found.erase(places));
    stack.Erase(catalog::SegmentKey(record.layout.id));
  });
  for (const auto& [id, places] : found) {
    pool.context().CheckCancelled();
    if (const auto record = RecoverSegment(pool, id, places)) {
      stack.Set(catalog::SegmentKey(id), Encode(*record));
    }
  }
}

// Leaves every origin unused, and the counts that follow from the records true. Gives the origins.
std::vector<Origin> ClearBooks(OpenPool& pool) {
  catalog::Root& root = pool.root();
  catalog::Stack& stack = pool.catalog().pool_stack();
  catalog::ForwardTable forwards(stack);
  std::vector<std::pair<Origin, std::vector<catalog::MovedRange>>> guests;
  forwards.ForEach([&](Origin origin) {
    origin.usage = {.born = origin.usage.born};
    if (pool.segments().Find(origin.home)) guests.emplace_back(origin, forwards.Ranges(origin));
  });
  for (const KeyKind kind : {KeyKind::kForward, KeyKind::kGuest, KeyKind::kMovedRanges}) {
    stack.Scan(Key(kind).text(), {}, [&](std::string_view key, std::string_view) {
      stack.Erase(std::string(key));
      return true;
    });
  }
  std::vector<Origin> origins;
  std::map<SegmentId, uint64_t> guest_counts;
  for (const auto& [origin, ranges] : guests) {
    forwards.Add(origin, ranges);
    ++guest_counts[origins.emplace_back(origin).home];
  }
  root.forwards = guests.size();
  root.unused_bytes = 0;
  for (catalog::Member& member : root.members) member.used_bytes = 0;
  pool.segments().ForEach([&](SegmentRecord record) {
    const segment::Layout& layout = record.layout;
    record.usage = {.born = record.usage.born};
    record.guests = guest_counts[layout.id];
    record.guest_footprint = {};
    stack.Set(catalog::SegmentKey(layout.id), Encode(record));
    origins.push_back({layout.id, layout.id, record.content_bytes(), record.usage});
    root.unused_bytes += record.unused_bytes();
    for (const catalog::ShardPlace& place : record.shards) {
      if (catalog::Member* member = root.Find(place.disk))
        member->used_bytes += layout.shard_bytes();
    }
  });
  pool.segments().DropCaches();
  return origins;
}

void Recount(OpenPool& pool, const std::vector<Origin>& origins, catalog::MendedTree& tree) {
  catalog::Root& root = pool.root();
  root.files = tree.files;
  root.stored_bytes = tree.stored_bytes;
  root.orphans = tree.orphans;
  // The forwarded ones come first. They take the extents, also where the old segment is still
  // there.
  for (const Origin& origin : origins) {
    catalog::Usage usage = origin.usage;
    usage.live_bytes = std::exchange(tree.live_bytes[origin.id], 0);
    usage.doubtful = usage.live_bytes != 0;
    if (usage.doubtful && root.MayHold(usage)) usage.held_bytes = origin.stored_bytes;
    pool.segments().SetUsage(origin, usage);
    pool.segments().Reconsider(origin.id);
  }
}

// Its changes to usage are not needed, since everything is counted anew.
void TakeInLog(PoolWriter& writer, Packer& packer, const catalog::LogContent& content) {
  catalog::ForwardTable forwards(writer.catalog().pool_stack());
  for (const auto& [origin, place] : StoreLoggedBytes(packer, content)) {
    const catalog::MovedRange whole{{0, place.range.length}, place.range.offset};
    forwards.Add(
        {origin, place.segment, place.range.length, {.born = writer.root().commit.generation + 1}},
        {&whole, 1});
  }
  packer.Flush();
  writer.catalog().Adopt(content.draft, {});
  writer.root().log.reset();
}

// What is lost with no name left to give counts as a loss of the whole tree.
void Report(Repairer& repairer, const catalog::MendedTree& tree, const std::string& prefix,
            bool lacks_more) {
  for (const std::string& name : tree.lost_names) repairer.AddLoss({io::Join(prefix, name)});
  if (tree.lost_names.empty() && (lacks_more || !tree.Describe().empty()))
    repairer.AddLoss({prefix.empty() ? "/" : prefix});
  const std::string text = tree.Describe();
  if (!text.empty()) repairer.writer().context().Warn(prefix.empty() ? text : prefix + ": " + text);
}

// A snapshot whose record is lost is gone. One that a lost page had deleted is back.
void MendSnapshots(Repairer& repairer, catalog::TableMend& tables, bool mends_all) {
  PoolWriter& writer = repairer.writer();
  catalog::Catalog& catalog = writer.catalog();
  catalog::Root& root = writer.root();
  std::map<std::string, SnapshotRecord> snapshots;
  catalog.snapshots().ForEach([&](const SnapshotRecord& snapshot) {
    catalog.pool_stack().Erase(catalog::SnapshotKey(snapshot.generation));
    snapshots[snapshot.name] = snapshot;
    return true;
  });
  catalog.tree_stack().Scan(Key(KeyKind::kSnapshotName).text(), {},
                            [&](std::string_view key, std::string_view) {
                              const std::string name(key.substr(1));
                              if (!snapshots.contains(name))
                                repairer.AddLoss({io::Join(catalog::kSnapshotDirectory, name)});
                              catalog.tree_stack().Erase(std::string(key));
                              return true;
                            });
  root.snapshots = snapshots.size();
  root.newest_snapshot = 0;
  ++root.deleted_snapshots;  // That ends the measurements that other commands have made.
  for (auto& [name, snapshot] : snapshots) {
    root.newest_snapshot = std::max(root.newest_snapshot, snapshot.generation);
    snapshot.predates_mend = true;
    catalog.snapshots().Put(snapshot);
    if (!mends_all && !tables.IsDamaged(snapshot.runs)) continue;
    catalog::Stack stack(catalog.store(), snapshot.runs);
    Report(repairer, MendTree(stack, catalog.segments(), root.next_inode),
           io::Join(catalog::kSnapshotDirectory, name), tables.IsDamaged(snapshot.runs));
    tables.Correct(snapshot, stack.uncommitted().open);
  }
}

}  // namespace

void MendCatalog(Repairer& repairer) {
  PoolWriter& writer = repairer.writer();
  RequireWritable(writer, static_cast<uint32_t>(writer.root().members.size()));
  if (writer.GiveUpLostRecords()) repairer.AddLoss({"/"});
  const std::shared_ptr<const FoundLog> log = writer.TakeUnreplayedLog();
  writer.RequireQuorum();
  Packer packer(writer, {.reserve = Reserve::kUse});
  catalog::Catalog& catalog = writer.catalog();
  catalog.pool_stack().SkipLostPages();
  if (log) TakeInLog(writer, packer, log->content);
  catalog::TableMend tables(catalog);
  if (!tables.has_work() && !log) return void(writer.Commit());

  const bool lacks_segments = tables.IsDamaged(writer.root().pool_stack.runs);
  if (lacks_segments) RecoverSegments(writer);
  const std::vector<Origin> origins = ClearBooks(writer);
  catalog::MendedTree tree =
      MendTree(catalog.tree_stack(), catalog.segments(), writer.root().next_inode);
  const uint64_t found_files = tree.files + tree.lost_names.size();
  if (found_files < writer.root().files) {
    writer.context().Warn(
        fmt::format("{} files are gone, with their names", writer.root().files - found_files));
  }
  Report(repairer, tree, {}, found_files != writer.root().files);
  MendSnapshots(repairer, tables, lacks_segments);
  Recount(writer, origins, tree);
  if (auto& replication = writer.root().replication) replication->progress.reset();
  writer.SweepEverything();
  writer.Commit({.required_disks = writer.root().members.size(), .mend = &tables});
}

}  // namespace weft::pool
