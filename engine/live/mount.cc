// The reads of a mount. Each works on one instant, with a lane of its own and no lock.
#include "live/mount.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "io/disk_watch.h"
#include "live/findings.h"
#include "live/follow.h"
#include "volume/posix.h"
#include "volume/refusal.h"
#include "volume/tree_writer.h"

namespace weft::live {
namespace {

// A segment is not repaired again within this time, so a failing disk causes no endless work.
constexpr io::Duration kRepairInterval = std::chrono::minutes(1);

// Only the first can fail because a commit has removed what was planned earlier. The others can
// meet a segment that was dropped as it was committed.
constexpr int kReadAttempts = 4;

constexpr size_t kMaxClosedWriters = 256;

}  // namespace

Mount::Mount(Host& host, Context& context, const std::string& pool_file, VolumeOptions options,
             Owner owner, std::function<bool()> cancelled)
    : shared_(host, context, pool_file, std::move(options), owner),
      cancelled_(std::move(cancelled)),
      upkeep_(shared_, context) {
  if (shared_.mode == VolumeMode::kReadOnly) return;
  TakeMountLock();
  if (Follow(shared_, *shared_.name_lanes.Take(), kRecent)->root().is_replica()) {
    context.Warn(fmt::format("{} {}", pool_file, volume::kWhyReplicaRefuses));
  }
}

template <typename Query>
auto Mount::Ask(const Query& query) {
  const Lanes::Lease lane = shared_.name_lanes.Take();
  Nodes nodes(shared_, *lane, Follow(shared_, *lane, kRecent));
  return query(nodes);
}

void Mount::Refresh() { Follow(shared_, *shared_.name_lanes.Take(), kLatest); }

VolumeSpace Mount::Space() {
  return Ask([&](Nodes& nodes) {
    const catalog::Root& root = nodes.pool().root();
    segment::Geometry geometry = root.geometry;
    uint64_t shard_bytes = 0;
    for (const catalog::Member& member : root.members) shard_bytes += member.used_bytes;
    Lock lock(shared_.mutex);
    const uint64_t used = shard_bytes / geometry.shards() * geometry.k + shared_.uncommitted_bytes;
    const bool is_degraded = shared_.mode == VolumeMode::kDegraded;
    lock.unlock();
    if (const size_t disks = nodes.pool().CountWritable();
        disks >= (is_degraded ? geometry.k : root.disks_to_write())) {
      geometry.m = std::min(geometry.m, static_cast<uint32_t>(disks) - geometry.k);
    }
    const io::ShortDeadline deadline(nodes.pool().files());
    const uint64_t free = pool::SpaceMap(nodes.pool()).Capacity(geometry, pool::Reserve::kKeep);
    return VolumeSpace{used, free, root.files, root.unused_bytes};
  });
}

std::vector<std::string> Mount::DiskPaths() {
  const InstantRef latest = Follow(shared_, *shared_.name_lanes.Take(), kLatest);
  std::vector<std::string> paths;
  for (const pool::Disk& disk : latest->survey().disks) paths.push_back(disk.path);
  return paths;
}

Entry Mount::Stat(NodeId node) {
  return Ask([&](Nodes& nodes) { return nodes.Stat(node); });
}

// A name is absent only if the very latest generation lacks it.
std::optional<Entry> Mount::LookUp(NodeId directory, std::string_view name) {
  const Lanes::Lease lane = shared_.name_lanes.Take();
  const InstantRef recent = Follow(shared_, *lane, kRecent);
  if (auto entry = Nodes(shared_, *lane, recent).LookUp(directory, name)) return entry;
  const InstantRef latest = Follow(shared_, *lane, kLatest);
  if (latest->serial == recent->serial) return std::nullopt;
  return Nodes(shared_, *lane, latest).LookUp(directory, name);
}

void Mount::List(NodeId directory, std::string_view after,
                 const std::function<bool(const Entry&)>& visit) {
  Ask([&](Nodes& nodes) { nodes.List(directory, after, visit); });
}

std::optional<std::string> Mount::GetAttribute(NodeId node, std::string_view name) {
  if (node == kSnapshotsNode) return std::nullopt;
  return Ask([&](Nodes& nodes) {
    const Located found = nodes.Locate(node);
    return found.tree.FindAttribute(found.inode, name);
  });
}

std::vector<std::string> Mount::ListAttributes(NodeId node) {
  std::vector<std::string> names;
  if (node == kSnapshotsNode) return names;
  Ask([&](Nodes& nodes) {
    const Located found = nodes.Locate(node);
    found.tree.ForEachAttribute(found.inode, [&](std::string_view name, std::string_view) {
      names.emplace_back(name);
      return true;
    });
  });
  return names;
}

// The file counts as open before it is looked for, so nothing can erase it in between.
Handle Mount::Open(NodeId node, bool writable) {
  if (node == kSnapshotsNode) throw volume::Refusal(EISDIR, node);
  const Lanes::Lease lane = shared_.name_lanes.Take();
  InstantRef latest;
  Lock lock(shared_.mutex);
  shared_.NoteUse();
  if (writable) RequireWritable(shared_, Need::kWrite, lock, &*lane);
  latest = Follow(shared_, *lane, kLatest, lock);
  OpenFile& file = shared_.open_files[node];
  ++file.opens;
  ++shared_.opens;
  Handle handle{{.inode = node}, writable, file.reduced_commits};
  lock.unlock();
  try {
    Nodes nodes(shared_, *lane, std::move(latest));
    const Located found = nodes.Locate(node);
    if (found.inode.type != EntryType::kFile) {
      throw volume::Refusal(found.inode.is_directory() ? EISDIR : EINVAL, node);
    }
    // A version that is kept for those who have it open is not for others.
    if (!found.is_latest) throw volume::Refusal(ESTALE, node);
    if (writable && found.snapshot != 0) throw volume::Refusal(EROFS, node);
    handle.entry = nodes.Show(found.inode, found.snapshot);
  } catch (...) {
    Close(handle);
    throw;
  }
  return handle;
}

void Mount::Close(const Handle& handle) {
  InstantRef fallback;
  std::shared_ptr<RemovedFile> removed;
  const Lock lock(shared_.mutex);
  shared_.NoteUse();
  OpenFile& file = shared_.open_files.at(handle.node());
  --shared_.opens;
  if (handle.writable && shared_.phase != Phase::kNoTurn &&
      shared_.closed_writers.size() < kMaxClosedWriters) {
    shared_.closed_writers.push_back(handle.node());
  }
  if (--file.opens == 0) {
    fallback = std::move(file.fallback);
    removed = std::move(file.removed);
    file.is_gone = false;
  }
  shared_.ReleaseIfUnused(handle.node());
}

void Mount::Forget(NodeId node) {
  const Lock lock(shared_.mutex);
  const auto file = shared_.open_files.find(node);
  if (file == shared_.open_files.end()) return;
  file->second.kept = false;
  shared_.ReleaseIfUnused(node);
}

void Mount::ThrowIfLost(const Handle& handle) {
  const Lock lock(shared_.mutex);
  if (shared_.open_files.at(handle.node()).lost) throw FileError(EIO, shared_.failure.value_or(""));
}

// A read that has its bytes does not fail for want of a report.
void Mount::Report(Nodes& nodes, const std::vector<Finding>& findings) try {
  for (const Finding& finding : findings) {
    if (!ReportFinding(nodes.pool(), finding)) continue;
    const Lock lock(shared_.mutex);
    const io::Duration now = shared_.Now();
    std::erase_if(shared_.repaired,
                  [&](const auto& one) { return now - one.second > kRepairInterval; });
    if (shared_.mode != VolumeMode::kReadOnly &&
        shared_.repaired.emplace(finding.segment, now).second) {
      shared_.flawed.insert(finding.segment);
      shared_.host.WakeUpkeep();
    }
  }
} catch (const Error& error) {
  nodes.pool().context().WarnOnce(error.what(), error.what());
}

void Mount::Read(const Handle& handle, ByteRange range,
                 const std::function<void(VolumeFile::Pieces)>& take) {
  const Lanes::Lease lane = shared_.data_lanes.Take(handle.node(), range);
  for (int attempt = 1; attempt <= kReadAttempts; ++attempt) {
    std::optional<std::vector<std::span<const uint8_t>>> pieces;
    bool was_pinned = false;
    try {
      Nodes nodes(shared_, *lane, Follow(shared_, *lane, attempt == 1 ? kRecent : kLatest));
      ThrowIfLost(handle);
      const Located file = nodes.Locate(handle.node());
      if (!file.is_latest && nodes.removed() != nullptr) {
        const auto bytes = nodes.removed()->Read(range);
        if (!bytes) break;
        return take(std::array{std::span<const uint8_t>(*bytes)});
      }
      pieces = lane->ahead.Read(handle.node(), file, range, lane.ahead_bytes());
      was_pinned = lane->ahead.IsPlannedFrom(file.instant);
      Report(nodes, lane->ahead.TakeFindings());
    } catch (...) {
      lane->ahead.Reset();
      throw;
    }
    if (pieces) return take(*pieces);
    lane->ahead.Reset();
    if (was_pinned && attempt > 1) break;
  }
  throw Error(ErrorCode::kDataLoss,
              fmt::format("inode {}: the bytes at offset {} cannot be read; `weft scrub` names the "
                          "file",
                          handle.node(), range.offset));
}

std::optional<uint64_t> Mount::FindData(const Handle& handle, uint64_t offset) {
  return Ask([&](Nodes& nodes) {
    ThrowIfLost(handle);
    const Located file = nodes.Locate(handle.node());
    return volume::FindData(file.tree, file.inode, offset);
  });
}

std::optional<uint64_t> Mount::FindHole(const Handle& handle, uint64_t offset) {
  return Ask([&](Nodes& nodes) {
    ThrowIfLost(handle);
    const Located file = nodes.Locate(handle.node());
    return volume::FindHole(file.tree, file.inode, offset);
  });
}

}  // namespace weft::live
