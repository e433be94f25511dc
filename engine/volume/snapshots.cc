#include "volume/snapshots.h"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <ctime>
#include <map>

#include "catalog/name.h"
#include "pool/commit/reaper.h"
#include "pool/state/space.h"

namespace weft::volume {
namespace {

using catalog::SnapshotRecord;

void CheckSnapshotName(std::string_view name) {
  if (name.size() > kMaxNamePartBytes) {
    throw Error(ErrorCode::kLimit, fmt::format("{}...: a snapshot's name has at most {} bytes",
                                               name.substr(0, 60), kMaxNamePartBytes));
  }
  if (catalog::IsNamePart(name)) return;
  throw Error(ErrorCode::kInvalidArgument,
              fmt::format("'{}' cannot name a snapshot: a name holds no slash, and is not empty, "
                          "'.' or '..'",
                          name));
}

// Without colons, which Samba's clients cannot show.
std::string NameByTime(const catalog::SnapshotTable& snapshots, Timestamp now) {
  const std::time_t seconds = now.seconds;
  std::tm utc{};
  gmtime_r(&seconds, &utc);
  const std::string time = fmt::format("{:%Y-%m-%dT%H%M%SZ}", utc);
  std::string name = time;
  for (int count = 2; snapshots.Find(name); ++count) name = fmt::format("{}-{}", time, count);
  return name;
}

// The oldest of those named by their time, so that `keep` are left.
std::vector<SnapshotRecord> ChooseExpired(const catalog::SnapshotTable& snapshots, size_t keep) {
  std::vector<SnapshotRecord> expired;
  snapshots.ForEach([&](const SnapshotRecord& record) {
    if (record.named_by_time) expired.push_back({record.generation, record.name});
    return true;
  });
  expired.resize(expired.size() - std::min(expired.size(), keep));
  return expired;
}

void EraseAndCommit(pool::PoolWriter& writer, const std::vector<SnapshotRecord>& records) {
  for (const SnapshotRecord& record : records) writer.catalog().snapshots().Erase(record);
  if (!records.empty()) pool::ReleaseUnheldSegments(writer);
  writer.Commit();
  writer.Finish();
  writer.WarnIfDoneWithout("done");
}

}  // namespace

SnapshotInfo CreateSnapshot(Context& context, const std::string& pool_file,
                            const SnapshotOptions& options) {
  if (options.name) CheckSnapshotName(*options.name);
  if (options.keep == 0U) {
    throw Error(ErrorCode::kInvalidArgument,
                "at least one snapshot is kept; `weft snapshot delete` removes the last");
  }
  return pool::RunWriter(context, pool_file, "snapshot", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    catalog::SnapshotTable& snapshots = writer.catalog().snapshots();
    const Timestamp now = context.files().WallTime();
    std::string name = options.name ? *options.name : NameByTime(snapshots, now);
    if (snapshots.Find(name)) {
      throw Error(
          ErrorCode::kExists,
          fmt::format("the snapshot {} exists; give another name, or delete it first", name));
    }
    std::vector<SnapshotRecord> expired;
    if (options.keep) expired = ChooseExpired(snapshots, *options.keep - (options.name ? 0 : 1));
    if (writer.root().snapshots - expired.size() >= kMaxSnapshots) {
      throw Error(ErrorCode::kLimit,
                  fmt::format("a pool has at most {} snapshots; delete some, or use --keep",
                              kMaxSnapshots));
    }
    writer.Prepare();
    if (expired.empty()) pool::SpaceMap(writer).RequireRoomForChanges();
    const SnapshotRecord record = snapshots.Add(std::move(name), now, !options.name);
    EraseAndCommit(writer, expired);
    return SnapshotInfo{record.name, record.created, record.generation};
  });
}

std::vector<SnapshotInfo> ListSnapshots(Context& context, const std::string& pool_file) {
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnIfUnproven();
  const catalog::SnapshotTable& snapshots = pool.catalog().snapshots();
  if (pool.root().snapshots == 0) return {};
  std::map<uint64_t, uint64_t> unique_bytes;  // By generation.
  pool.segments().ForEach([&](const pool::SegmentRecord& segment) {
    context.CheckCancelled();
    if (segment.died == 0) return;
    std::vector<uint64_t> holders;
    snapshots.ForEachHolder(segment, [&](const SnapshotRecord& record) {
      holders.push_back(record.generation);
      return holders.size() < 2;
    });
    if (holders.size() == 1) unique_bytes[holders[0]] += segment.layout.length;
  });
  std::vector<SnapshotInfo> list;
  snapshots.ForEach([&](const SnapshotRecord& record) {
    list.push_back(
        {record.name, record.created, record.generation, unique_bytes[record.generation]});
    return true;
  });
  return list;
}

uint64_t DeleteSnapshots(Context& context, const std::string& pool_file,
                         const std::vector<std::string>& names) {
  return pool::RunWriter(context, pool_file, "snapshot", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    std::vector<SnapshotRecord> records;
    for (const std::string& name : names) {
      if (std::ranges::count(records, name, &SnapshotRecord::name) != 0) continue;
      records.push_back({GetSnapshot(writer, name).generation, name});
    }
    writer.Prepare();
    EraseAndCommit(writer, records);
    return writer.sweeper().freed_bytes();
  });
}

catalog::SnapshotRecord GetSnapshot(pool::OpenPool& pool, std::string_view name) {
  if (auto record = pool.catalog().snapshots().Find(name)) return std::move(*record);
  throw Error(ErrorCode::kNotFound,
              fmt::format("{}: no such snapshot; `weft snapshot list` shows what there is", name));
}

ChosenTree::ChosenTree(pool::OpenPool& pool, std::string_view snapshot) : pool_(pool) {
  if (snapshot.empty()) return;
  snapshot_ = std::make_unique<catalog::SnapshotTree>(pool.store(), GetSnapshot(pool, snapshot));
}

}  // namespace weft::volume
