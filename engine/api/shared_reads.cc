// The reads of a shared volume: planned under its mutex, and carried out on a lane outside it.
#include <fmt/format.h>

#include <algorithm>

#include "api/shared_volume.h"
#include "io/threads.h"
#include "volume/findings.h"

namespace weft::api {
namespace {

constexpr size_t kMaxLanes = 8;

// What the lanes read ahead together, and the most for one.
constexpr uint64_t kAheadBytesOfAll = uint64_t{64} << 20;
constexpr uint64_t kAheadBytesOfOne = uint64_t{32} << 20;

constexpr auto kLaneLifetime = std::chrono::seconds(1);

// A segment is not repaired again within this time, so a failing disk causes no endless work.
constexpr auto kRepairInterval = std::chrono::minutes(1);

// The last is made under the mutex, where no commit can overtake it.
constexpr int kReadAttempts = 3;

}  // namespace

// Null if the caller has to wait.
SharedVolume::Lane* SharedVolume::ChooseLane(NodeId node, uint64_t offset) {
  const auto is_done = [](const Lane& lane) { return lane.reader.is_at_end(); };
  Lane* best = nullptr;
  for (Lane& lane : lanes_) {
    if (lane.reader.Continues(node, offset)) return lane.busy ? nullptr : &lane;
    if (lane.busy) continue;
    // Of those that are done, the latest has the likeliest files open. Of others, the oldest goes.
    const bool better =
        best == nullptr ||
        (is_done(lane) != is_done(*best) ? is_done(lane)
                                         : is_done(lane) == (lane.last_used > best->last_used));
    if (better) best = &lane;
  }
  if (lanes_.size() == kMaxLanes || (best != nullptr && is_done(*best))) return best;
  return &lanes_.emplace_back(control_);
}

// Returns false if some bytes are lost.
bool SharedVolume::ReadOn(Lane& lane, Lock& lock, const volume::Handle& handle, ByteRange range,
                          const std::function<void(VolumeFile::Pieces)>& take) {
  const uint64_t ahead_bytes = std::min(kAheadBytesOfAll / lanes_.size(), kAheadBytesOfOne);
  for (int attempt = 1;; ++attempt) {
    lane.reader.Plan(volume_, handle, range, ahead_bytes);
    std::vector<std::span<const uint8_t>> pieces;
    if (attempt < kReadAttempts) lock.unlock();
    const bool whole = lane.reader.Fetch(pieces);
    if (whole) take(pieces);
    if (!lock.owns_lock()) lock.lock();
    Report(lane.reader.TakeFindings());
    if (whole) return true;
    volume_.view().Follow({});
    if (attempt == kReadAttempts || lane.reader.epoch() == volume_.view().epoch()) return false;
    lane.reader.Reset();
  }
}

void SharedVolume::Read(const volume::Handle& handle, ByteRange range,
                        const std::function<void(VolumeFile::Pieces)>& take) {
  Visit visit(*this);
  Lane* lane = nullptr;
  lane_freed_.wait(visit.lock,
                   [&] { return (lane = ChooseLane(handle.node, range.offset)) != nullptr; });
  lane->busy = true;
  const auto free = [&] {
    lane->busy = false;
    lane->last_used = Clock::now();
    lane_freed_.notify_all();
  };
  try {
    if (!ReadOn(*lane, visit.lock, handle, range, take)) {
      throw Error(ErrorCode::kDataLoss,
                  fmt::format("inode {}: the bytes at offset {} cannot be read; `weft scrub` names "
                              "the file",
                              handle.node, range.offset));
    }
  } catch (...) {
    if (!visit.lock.owns_lock()) visit.lock.lock();
    lane->reader.Reset();
    free();
    throw;
  }
  free();
}

// A read that has its bytes does not fail for want of a report.
void SharedVolume::Report(const std::vector<volume::Finding>& findings) try {
  for (const volume::Finding& finding : findings) {
    if (!volume::ReportFinding(volume_, finding) || mode_ == VolumeMode::kReadOnly) continue;
    const Clock::time_point now = Clock::now();
    std::erase_if(repaired_, [&](const auto& one) { return now - one.second > kRepairInterval; });
    if (!repaired_.emplace(finding.segment, now).second) continue;
    flawed_.insert(finding.segment);
    if (repair_thread_.empty()) io::TryAddThread(repair_thread_, [this] { Repair(); });
    flaw_found_.notify_one();
  }
} catch (const Error& error) {
  session_.context.WarnOnce(error.what(), error.what());
}

// Returns whether any had read something.
bool SharedVolume::ResetFreeLanes() {
  bool any = false;
  for (Lane& lane : lanes_) {
    if (lane.busy || lane.reader.node() == 0) continue;
    lane.reader.Reset();
    any = true;
  }
  return any;
}

void SharedVolume::DropIdleLanes(Lock& lock) {
  std::list<Lane> idle;
  for (auto next = lanes_.begin(); next != lanes_.end();) {
    const auto lane = next++;
    if (lane->busy || Clock::now() - lane->last_used < kLaneLifetime) continue;
    idle.splice(idle.end(), lanes_, lane);
  }
  if (idle.empty()) return;
  lock.unlock();  // A lane waits for what it was reading ahead.
  idle.clear();
  lock.lock();
}

}  // namespace weft::api
