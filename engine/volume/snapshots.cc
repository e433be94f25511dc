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
#include "volume/revert.h"
#include "volume/tree_writer.h"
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

bool IsBase(const catalog::Root& root, const SnapshotRecord& record) {
  return !record.replicas.empty() ||
         (root.is_replica() && record.generation == root.newest_snapshot);
}

// Of those named by their time. `made` is the time of one that is about to join them.
std::vector<SnapshotRecord> ChooseExpired(pool::OpenPool& pool, const SnapshotOptions& options,
                                          std::optional<Timestamp> made) {
  std::vector<SnapshotRecord> timed;
  std::vector<Timestamp> times;
  pool.catalog().snapshots().ForEach([&](const SnapshotRecord& record) {
    if (!record.named_by_time) return true;
    timed.push_back(
        {.generation = record.generation, .name = record.name, .replicas = record.replicas});
    times.push_back(record.created);
    return true;
  });
  if (made) times.push_back(*made);
  const std::vector<bool> kept = ChooseKept(times, options);
  std::vector<SnapshotRecord> expired;
  for (size_t i = 0; i < timed.size(); ++i) {
    if (!kept[i] && !IsBase(pool.root(), timed[i])) expired.push_back(std::move(timed[i]));
  }
  return expired;
}

void EraseAndCommit(pool::PoolWriter& writer, const std::vector<SnapshotRecord>& records) {
  catalog::SnapshotTable& snapshots = writer.catalog().snapshots();
  const uint64_t newest = writer.root().newest_snapshot;
  for (const SnapshotRecord& record : records) snapshots.Erase(record);
  if (writer.root().is_replica() && writer.root().newest_snapshot != newest) {
    RevertTo(writer, snapshots.Newest().value_or(SnapshotRecord()));
  }
  if (!records.empty()) pool::ReviewHolds(writer);
  writer.Commit();
  if (!records.empty()) {
    pool::MeasureDoubtful(writer);
    writer.SweepBehindReaders();
  }
  writer.Finish();
  writer.WarnIfDoneWithout("done");
}

SnapshotInfo InfoOf(const catalog::Root& root, const SnapshotRecord& record,
                    uint64_t unique_bytes) {
  const auto id = static_cast<uint64_t>(record.id);
  SnapshotInfo info{record.name,
                    record.created,
                    record.generation,
                    unique_bytes,
                    id == 0 ? "" : fmt::format("{:016x}", id),
                    IsBase(root, record)};
  for (const catalog::PoolId& replica : record.replicas)
    info.replicas.push_back(catalog::ToString(replica));
  return info;
}

}  // namespace

SnapshotInfo CreateSnapshot(Context& context, const std::string& pool_file,
                            const SnapshotOptions& options) {
  if (options.name) CheckSnapshotName(*options.name);
  CheckRetention(options);
  return pool::RunWriter(context, pool_file, "snapshot", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    RefuseIfReplica(writer);
    catalog::SnapshotTable& snapshots = writer.catalog().snapshots();
    const Timestamp now = context.files().WallTime();
    std::string name = options.name ? *options.name : NameByTime(snapshots, now);
    if (snapshots.Find(name)) {
      throw Error(
          ErrorCode::kExists,
          fmt::format("the snapshot {} exists; give another name, or delete it first", name));
    }
    const std::vector<SnapshotRecord> expired =
        ChooseExpired(writer, options, options.name ? std::nullopt : std::optional(now));
    RequireRoomForSnapshot(writer.root(), expired.size());
    writer.Prepare();
    if (expired.empty()) pool::SpaceMap(writer).RequireRoomForChanges();
    const SnapshotRecord record = snapshots.Add(std::move(name), now, !options.name);
    EraseAndCommit(writer, expired);
    return InfoOf(writer.root(), record, 0);
  });
}

std::vector<SnapshotInfo> ListSnapshots(Context& context, const std::string& pool_file) {
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnIfUnproven();
  const catalog::SnapshotTable& snapshots = pool.catalog().snapshots();
  std::map<uint64_t, uint64_t> unique_bytes = CountUniqueBytes(pool);
  std::vector<SnapshotInfo> list;
  snapshots.ForEach([&](const SnapshotRecord& record) {
    list.push_back(InfoOf(pool.root(), record, unique_bytes[record.generation]));
    return true;
  });
  return list;
}

uint64_t DeleteSnapshots(Context& context, const std::string& pool_file,
                         const std::vector<std::string>& names, bool force) {
  return pool::RunWriter(context, pool_file, "snapshot", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    std::vector<SnapshotRecord> records;
    for (const std::string& name : names) {
      if (std::ranges::count(records, name, &SnapshotRecord::name) != 0) continue;
      const SnapshotRecord record = GetSnapshot(writer, name);
      if (!force && IsBase(writer.root(), record)) {
        throw Error(ErrorCode::kRefused,
                    fmt::format("the next `weft replicate` starts from the snapshot {}; nothing "
                                "was deleted. Replicate a newer one first, or give --force",
                                name));
      }
      records.push_back({record.generation, name});
    }
    writer.Prepare();
    EraseAndCommit(writer, records);
    return writer.sweeper().freed_bytes();
  });
}

std::vector<std::string> PruneSnapshots(Context& context, const std::string& pool_file,
                                        const SnapshotOptions& rules) {
  CheckRetention(rules);
  if (!HasRetention(rules))
    throw Error(ErrorCode::kInvalidArgument, "say which snapshots to keep, as with --keep-daily 7");
  return pool::RunWriter(context, pool_file, "snapshot", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    const std::vector<SnapshotRecord> expired = ChooseExpired(writer, rules, std::nullopt);
    std::vector<std::string> names(expired.size());
    std::ranges::transform(expired, names.begin(), &SnapshotRecord::name);
    if (expired.empty()) return names;
    writer.Prepare();
    EraseAndCommit(writer, expired);
    return names;
  });
}

void RequireRoomForSnapshot(const catalog::Root& root, size_t deleted) {
  if (root.snapshots - deleted < kMaxSnapshots) return;
  throw Error(
      ErrorCode::kLimit,
      fmt::format("a pool has at most {} snapshots; delete some, or use --keep", kMaxSnapshots));
}

catalog::SnapshotRecord GetSnapshot(pool::OpenPool& pool, std::string_view name) {
  if (auto record = pool.catalog().snapshots().Find(name)) return std::move(*record);
  throw Error(ErrorCode::kNotFound,
              fmt::format("{}: no such snapshot; `weft snapshot list` shows what there is", name));
}

ChosenTree::ChosenTree(pool::OpenPool& pool, std::string_view snapshot) : pool_(pool) {
  if (snapshot.empty() && !pool.root().is_replica()) return;
  snapshot_ = std::make_unique<catalog::SnapshotTree>(
      pool.store(), snapshot.empty()
                        ? pool.catalog().snapshots().Newest().value_or(SnapshotRecord())
                        : GetSnapshot(pool, snapshot));
}

}  // namespace weft::volume
