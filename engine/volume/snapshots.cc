#include "volume/snapshots.h"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <ctime>
#include <map>

#include "catalog/name.h"
#include "pool/commit/reaper.h"
#include "pool/commit/usage_review.h"
#include "pool/state/space.h"
#include "volume/retention.h"
#include "volume/unique_bytes.h"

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

// Of those named by their time. `made` is the time of one that is about to join them.
std::vector<SnapshotRecord> ChooseExpired(const catalog::SnapshotTable& snapshots,
                                          const SnapshotOptions& options, Timestamp made) {
  std::vector<SnapshotRecord> timed;
  std::vector<Timestamp> times;
  snapshots.ForEach([&](const SnapshotRecord& record) {
    if (!record.named_by_time) return true;
    timed.push_back({record.generation, record.name});
    times.push_back(record.created);
    return true;
  });
  if (!options.name) times.push_back(made);
  const std::vector<bool> kept = ChooseKept(times, options);
  std::vector<SnapshotRecord> expired;
  for (size_t i = 0; i < timed.size(); ++i) {
    if (!kept[i]) expired.push_back(std::move(timed[i]));
  }
  return expired;
}

void EraseAndCommit(pool::PoolWriter& writer, const std::vector<SnapshotRecord>& records) {
  for (const SnapshotRecord& record : records) writer.catalog().snapshots().Erase(record);
  if (!records.empty()) pool::ReviewHolds(writer);
  writer.Commit();
  if (!records.empty()) {
    pool::MeasureDoubtful(writer);
    writer.SweepBehindReaders();
  }
  writer.Finish();
  writer.WarnIfDoneWithout("done");
}

SnapshotInfo InfoOf(const SnapshotRecord& record, uint64_t unique_bytes) {
  const auto id = static_cast<uint64_t>(record.id);
  return {record.name, record.created, record.generation, unique_bytes,
          id == 0 ? "" : fmt::format("{:016x}", id)};
}

}  // namespace

SnapshotInfo CreateSnapshot(Context& context, const std::string& pool_file,
                            const SnapshotOptions& options) {
  if (options.name) CheckSnapshotName(*options.name);
  CheckRetention(options);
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
    const std::vector<SnapshotRecord> expired = ChooseExpired(snapshots, options, now);
    if (writer.root().snapshots - expired.size() >= kMaxSnapshots) {
      throw Error(ErrorCode::kLimit,
                  fmt::format("a pool has at most {} snapshots; delete some, or use --keep",
                              kMaxSnapshots));
    }
    writer.Prepare();
    if (expired.empty()) pool::SpaceMap(writer).RequireRoomForChanges();
    const SnapshotRecord record = snapshots.Add(std::move(name), now, !options.name);
    EraseAndCommit(writer, expired);
    return InfoOf(record, 0);
  });
}

std::vector<SnapshotInfo> ListSnapshots(Context& context, const std::string& pool_file) {
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnIfUnproven();
  const catalog::SnapshotTable& snapshots = pool.catalog().snapshots();
  std::map<uint64_t, uint64_t> unique_bytes = CountUniqueBytes(pool);
  std::vector<SnapshotInfo> list;
  snapshots.ForEach([&](const SnapshotRecord& record) {
    list.push_back(InfoOf(record, unique_bytes[record.generation]));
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
