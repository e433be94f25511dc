#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <list>
#include <map>
#include <mutex>
#include <set>
#include <thread>
#include <vector>

#include "api/commit_watch.h"
#include "api/session.h"
#include "pool/disks/mount_lock.h"
#include "volume/read_lane.h"
#include "weft/volume.h"

namespace weft::api {

// A live volume with the threads that it needs, for any number of callers.
//
// One mutex guards the volume. It is let go while the disks serve a read, while another writer has
// the turn, and while a commit waits for more callers to share it. One thread of its own does the
// upkeep. Another repairs bad blocks as a separate writer, to whom the first hands the turn.
class SharedVolume {
 public:
  SharedVolume(const std::string& pool_file, const VolumeOptions& options, Control control);
  SharedVolume(const SharedVolume&) = delete;
  ~SharedVolume();

  template <typename Work>
  auto Use(const Work& work) {
    const Visit visit(*this);
    return work(volume_);
  }

  template <typename Work>
  auto Change(const Work& work) {
    Visit visit(*this);
    TakeTurn(visit.lock);
    try {
      return work(volume_);
    } catch (const FileError& error) {
      // A shard file that has been removed keeps its space while a lane has it open.
      if (error.code() != ErrorCode::kNoSpace || !ResetFreeLanes()) throw;
    }
    TakeTurn(visit.lock);
    return work(volume_);
  }

  void Sync(volume::Handle* handle);
  void Read(const volume::Handle& handle, ByteRange range,
            const std::function<void(VolumeFile::Pieces)>& take);

 private:
  using Clock = std::chrono::steady_clock;
  using Lock = std::unique_lock<std::mutex>;

  // A caller's hold on the mutex.
  struct Visit {
    explicit Visit(SharedVolume& shared);
    Visit(const Visit&) = delete;
    ~Visit();

    SharedVolume& owner;
    Lock lock;
  };

  struct Lane {
    explicit Lane(const Control& control) : session(control) {}

    Session session;
    volume::ReadLane reader{session.context};
    Clock::time_point last_used;
    bool busy = false;
  };

  // shared_volume.cc
  pool::Pause PauseWith(Lock& lock);
  void TakeTurn(Lock& lock);
  void LeadCommit(Lock& lock);
  void KeepUp();
  void Repair();

  // shared_reads.cc
  Lane* ChooseLane(NodeId node, uint64_t offset);
  bool ReadOn(Lane& lane, Lock& lock, const volume::Handle& handle, ByteRange range,
              const std::function<void(VolumeFile::Pieces)>& take);
  void Report(const std::vector<volume::Finding>& findings);
  bool ResetFreeLanes();
  void DropIdleLanes(Lock& lock);

  VolumeMode mode_;
  std::function<bool()> cancelled_;
  std::mutex warning_mutex_;
  Control control_;  // For every session: its warnings take turns, and nothing cancels it.
  Session session_;
  pool::PoolWriter writer_;
  pool::MountLock mount_lock_;
  CommitWatch commit_watch_;
  volume::LiveVolume volume_;

  std::mutex mutex_;
  std::atomic<size_t> arriving_ = 0;  // Callers that wait for the mutex.
  std::atomic<bool> stopping_ = false;

  bool turn_is_awaited_ = false;
  std::condition_variable turn_tried_;

  bool has_leader_ = false;    // One caller of Sync commits for all.
  size_t syncing_ = 0;         // Those who wait for the next commit,
  size_t expected_syncs_ = 0;  // and how many there may be.
  Clock::duration commit_time_{};
  std::condition_variable joined_;
  std::condition_variable committed_;

  std::list<Lane> lanes_;
  std::condition_variable lane_freed_;

  std::set<segment::SegmentId> flawed_;
  std::map<segment::SegmentId, Clock::time_point> repaired_;  // Lately.
  std::condition_variable flaw_found_;
  std::vector<std::thread> repair_thread_;

  enum class Upkeep : uint8_t { kWithTurn, kWithoutTurn, kAsleep } upkeep_ = Upkeep::kWithTurn;
  std::condition_variable upkeep_needed_;
  std::vector<std::thread> upkeep_thread_;
};

}  // namespace weft::api
