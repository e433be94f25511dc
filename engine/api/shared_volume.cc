// The turn, commits and upkeep of a shared volume. shared_reads.cc has its reads.
#include "api/shared_volume.h"

#include <unistd.h>

#include <algorithm>
#include <utility>

#include "io/threads.h"
#include "volume/findings.h"

namespace weft::api {
namespace {

// Enough for the extents of 1 GiB that was written page by page in random order.
constexpr size_t kCacheBytes = size_t{48} << 20;

}  // namespace

SharedVolume::SharedVolume(const std::string& pool_file, const VolumeOptions& options,
                           Control control)
    : mode_(options.mode),
      cancelled_(std::move(control.cancelled)),
      control_{.warn =
                   [this, warn = std::move(control.warn)](std::string_view message) {
                     const std::lock_guard lock(warning_mutex_);
                     if (warn) warn(message);
                   },
               .threads = control.threads},
      session_(control_, {.cache_bytes = kCacheBytes}),
      writer_(session_.context, pool::Pin(session_.context, pool_file, pool::Await::kEnough),
              "mount"),
      volume_(writer_, mode_, {geteuid(), getegid()}) {
  // The server of a mount that has just ended needs a moment to exit.
  for (int attempt = 0; options.exclusive && !mount_lock_.Extend(writer_.files(), writer_.survey());
       ++attempt) {
    if (attempt == 100) {
      throw Error(ErrorCode::kRefused,
                  pool_file +
                      " is mounted writable already; unmount that, or show it in a second "
                      "place with `mount --bind`");
    }
    session_.context.Sleep(std::chrono::milliseconds(30));
  }
  volume_.view().SetWatch(
      [this] { return commit_watch_.HeardNothing(writer_, volume_.view().epoch()); });
  if (!io::TryAddThread(upkeep_thread_, [this] { KeepUp(); })) {
    throw Error(ErrorCode::kLimit, "a volume needs a thread, and this process may start no more");
  }
}

SharedVolume::~SharedVolume() {
  {
    const Lock lock(mutex_);
    stopping_ = true;
  }
  upkeep_needed_.notify_all();
  flaw_found_.notify_all();
  for (std::thread& thread : upkeep_thread_) thread.join();
  try {
    volume_.Finish();
  } catch (const std::exception& error) {
    control_.warn(error.what());
  }
  for (std::thread& thread : repair_thread_) thread.join();
}

SharedVolume::Visit::Visit(SharedVolume& shared)
    : owner(shared), lock(shared.mutex_, std::try_to_lock) {
  if (lock.owns_lock()) return;
  ++owner.arriving_;
  lock.lock();
  --owner.arriving_;
}

SharedVolume::Visit::~Visit() {
  owner.volume_.NoteUse();
  const Upkeep needed = owner.writer_.has_turn() ? Upkeep::kWithTurn : Upkeep::kWithoutTurn;
  if (owner.upkeep_ <= needed) return;
  owner.upkeep_ = needed;
  owner.upkeep_needed_.notify_one();
}

pool::Pause SharedVolume::PauseWith(Lock& lock) {
  return [this, &lock](io::Duration duration) {
    turn_is_awaited_ = true;
    lock.unlock();
    std::this_thread::sleep_for(duration);
    lock.lock();
    turn_is_awaited_ = false;
    turn_tried_.notify_all();
    if (stopping_ || (cancelled_ && cancelled_())) throw Error(ErrorCode::kCancelled, "cancelled");
  };
}

// Only one thread waits for the locks: a second would wait for the first's turn to end.
void SharedVolume::TakeTurn(Lock& lock) {
  if (writer_.has_turn()) return;
  turn_tried_.wait(lock, [&] { return !turn_is_awaited_; });
  volume_.TakeTurn(PauseWith(lock));
}

// Those who shared the last commit, or were held up by it, are likely to want the next. They are
// given half the time that a commit takes. A single caller never waits.
void SharedVolume::LeadCommit(Lock& lock) {
  has_leader_ = true;
  joined_.wait_for(lock, commit_time_ / 2, [&] { return syncing_ >= expected_syncs_; });
  has_leader_ = false;
  committed_.notify_all();  // They wake once the mutex is free, however the commit ends.
  const size_t sharing = std::exchange(syncing_, 0);
  if (!volume_.dirty()) return;
  const Clock::time_point start = Clock::now();
  volume_.Commit();
  commit_time_ = Clock::now() - start;
  expected_syncs_ = sharing + arriving_;
}

void SharedVolume::Sync(volume::Handle* handle) {
  Visit visit(*this);
  const uint64_t commits = volume_.commits();
  while (volume_.dirty() && volume_.commits() == commits) {
    ++syncing_;
    if (!has_leader_) {
      LeadCommit(visit.lock);
      continue;
    }
    if (syncing_ >= expected_syncs_) joined_.notify_one();
    committed_.wait(visit.lock);
  }
  if (handle != nullptr) volume_.CheckCommits(*handle);
  volume_.CheckCommits();
}

void SharedVolume::KeepUp() {
  using std::chrono::milliseconds;
  Lock lock(mutex_);
  while (true) {
    turn_tried_.wait(lock, [&] { return !turn_is_awaited_; });
    if (stopping_) return;
    std::optional<io::Duration> rest = volume_.Maintain(
        PauseWith(lock), [&] { return arriving_ != 0 || stopping_ || writer_.OthersWait(); });
    if (stopping_) return;
    if (!rest && !lanes_.empty()) rest = milliseconds(500);
    upkeep_ = writer_.has_turn() ? Upkeep::kWithTurn
              : rest             ? Upkeep::kWithoutTurn
                                 : Upkeep::kAsleep;
    if (rest) {
      // Even between two steps of its own work, it lets the callers in.
      upkeep_needed_.wait_for(lock, std::max<io::Duration>(*rest, milliseconds(1)));
    } else {
      upkeep_needed_.wait(lock);
    }
    DropIdleLanes(lock);
  }
}

void SharedVolume::Repair() {
  Control control = control_;
  control.cancelled = [this] { return stopping_.load(); };
  Lock lock(mutex_);
  const std::string pool_file = writer_.survey().file.path;
  while (true) {
    flaw_found_.wait(lock, [&] { return stopping_ || !flawed_.empty(); });
    if (stopping_) return;
    const std::set<segment::SegmentId> segments = std::exchange(flawed_, {});
    lock.unlock();
    try {
      InSession(control, volume::RepairSegments, pool_file, segments);
    } catch (const std::exception& error) {
      if (!stopping_) control_.warn(std::string("a repair failed: ") + error.what());
    }
    lock.lock();
  }
}

}  // namespace weft::api
