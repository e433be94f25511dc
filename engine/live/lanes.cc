#include "live/lanes.h"

#include <algorithm>

#include "io/disk_watch.h"

namespace weft::live {
namespace {

constexpr size_t kMaxOpenSnapshots = 64;

constexpr uint64_t kAheadBytesOfOne = uint64_t{32} << 20;

}  // namespace

void View::Show(const Instant& instant) {
  if (!pool_ || serial_ != instant.serial) {
    snapshots_.clear();
    for (const pool::Disk& disk : instant.survey().disks) context_.files().watch().Add(disk.path);
    if (pool_) {
      pool_->Reload(instant.survey());
    } else {
      pool_.emplace(context_, instant.survey(), cache_);
    }
    serial_ = instant.serial;
  }
  if (snapshots_.size() >= kMaxOpenSnapshots) snapshots_.clear();
  pool_->catalog().Load(instant.draft);
}

catalog::Tree* View::TreeOf(uint64_t snapshot) {
  if (snapshot == 0 && !pool().root().is_replica()) return &pool().tree();
  // A replica's own tree may be half received.
  if (snapshot == 0 && !snapshots_.contains(0)) {
    snapshots_[0] = std::make_unique<catalog::SnapshotTree>(
        pool().store(), pool().catalog().snapshots().Newest().value_or(catalog::SnapshotRecord()));
  }
  if (!snapshots_.contains(snapshot)) {
    const auto take = [&](const catalog::SnapshotRecord& record) {
      snapshots_.emplace(record.generation,
                         std::make_unique<catalog::SnapshotTree>(pool().store(), record));
      return false;
    };
    pool().catalog().snapshots().ForEach(take, snapshot);
  }
  const auto found = snapshots_.find(snapshot);
  return found == snapshots_.end() ? nullptr : &found->second->tree();
}

Lane::Lane(const LaneSetup& setup)
    : files(setup.open_file_system()),
      context(*files, setup.control, setup.limits, setup.warned),
      latest(context, setup.cache),
      older(context, setup.cache),
      ahead(context, *setup.blocks) {}

// Nothing if the caller has to wait, and null if it needs a new lane.
std::optional<Lanes::Seat*> Lanes::Choose(const Waiter& waiter) {
  Seat* best = nullptr;
  for (Seat& seat : seats_) {
    if (waiter.file != 0 && seat.position.Continues(waiter.file, waiter.offset)) {
      return seat.busy ? std::nullopt : std::optional(&seat);
    }
    if (seat.busy) continue;
    // Prefer the most recently used lane that is in no stream: its shard files are probably
    // still open. Among the others, take the one that has waited longest.
    const bool finished = seat.position.is_free();
    if (best == nullptr ||
        (finished != best->position.is_free() ? finished
                                              : finished == (seat.last_used > best->last_used))) {
      best = &seat;
    }
  }
  if (best != nullptr && (seats_.size() == most_ || best->position.is_free())) return best;
  if (seats_.size() == most_) return std::nullopt;
  return nullptr;
}

Lanes::Lease Lanes::Take(NodeId file, ByteRange range) {
  std::unique_lock lock(mutex_);
  const auto waiter = waiters_.insert(waiters_.end(), {file, range.offset});
  const auto could_go = [&](const Waiter& one) { return Choose(one).has_value(); };
  freed_.wait(
      lock, [&] { return could_go(*waiter) && std::none_of(waiters_.begin(), waiter, could_go); });
  Seat* seat = Choose(*waiter).value_or(nullptr);
  waiters_.erase(waiter);
  freed_.notify_all();
  if (seat == nullptr) {
    seat = &seats_.emplace_back(Seat{std::make_unique<Lane>(setup_)});
    seat->lane->context.buffers() = buffers_;
  }
  seat->busy = true;
  seat->position = seat->position.While(file, range);
  const auto streams = static_cast<uint64_t>(std::ranges::count_if(seats_, [&](const Seat& one) {
    return &one == seat || (one.position.is_stream && !one.position.is_at_end);
  }));
  seat->ahead_bytes = std::min(setup_.budget.ahead_bytes / streams, kAheadBytesOfOne);
  return {*this, *seat};
}

void Lanes::GiveBack(Seat& seat) {
  const std::lock_guard lock(mutex_);
  seat.busy = false;
  seat.position = seat.lane->ahead.position();
  seat.last_used = seat.lane->files->Now();
  freed_.notify_all();
}

bool Lanes::DropIdle(io::Duration before) {
  std::list<Seat> idle;  // They end without the lock: each waits for what it was reading ahead.
  const std::lock_guard lock(mutex_);
  for (auto next = seats_.begin(); next != seats_.end();) {
    const auto seat = next++;
    if (!seat->busy && seat->last_used < before) idle.splice(idle.end(), seats_, seat);
  }
  if (seats_.empty()) buffers_ = {};
  return !seats_.empty();
}

}  // namespace weft::live
