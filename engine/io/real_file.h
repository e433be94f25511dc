#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include "io/file_system.h"
#include "io/queue.h"

namespace weft::io {

class WatchedDisk;

// A descriptor, and the choice between O_DIRECT and the page cache for its requests. It makes no
// system call until a request needs one, because most files are tiny and used once.
class RealFile final : public File, public std::enable_shared_from_this<RealFile> {
 public:
  // Copying this much costs about what a hop to another thread does.
  static constexpr uint64_t kSmallBytes = uint64_t{128} << 10;

  // Takes the descriptor. One that was opened to read has O_NONBLOCK.
  RealFile(int descriptor, const OpenOptions& options);
  RealFile(const RealFile&) = delete;
  RealFile& operator=(const RealFile&) = delete;
  ~RealFile() override;

  static RealFile& Of(File& file) { return static_cast<RealFile&>(file); }

  int descriptor() const { return descriptor_; }

  // Comes right after the open. It makes the system calls that a first request would, so that the
  // thread that submits requests need not. `is_top` means the disk's own directory.
  void PlaceOn(WatchedDisk* disk, bool is_top);
  WatchedDisk* disk() const { return disk_; }
  bool is_top() const { return is_top_; }
  bool may_hang() const { return may_hang_; }  // It is on a disk, and not in memory.

  // Gives a new file or directory the owner and the permissions of a directory, where allowed.
  void TakeAfter(const Attributes& model) const;

  // A fence is a lock of another kind than flock's, which lasts until the file is closed.
  void TradeLockForFence() const;
  bool IsFenced() const;

  // Whether StopBypassing has to come before the next call of this request.
  bool IsTooDirectFor(const Request& request) const;

  // The next call of an unfinished request on this file.
  CallRef NextCall(const RequestRef& request);

  // Makes the call at once if that is quicker than queueing it. Else the file is ready for a queue.
  std::optional<int64_t> TryHere(const Call& call, bool cache_is_cold);

  // Whether a short read with O_DIRECT that stopped here met the end of the file.
  bool EndsAt(uint64_t offset) const;

  // From now on, requests go through the cache.
  void StopBypassing();

  void Preallocate(uint64_t bytes) const;

 private:
  enum class Route : uint8_t { kUndecided, kCached, kDirect };

  void ChooseRoute(const Call& call, uint64_t bytes);
  void StartBypassing();
  bool SeemsCached() const;
  bool IsInMemory();

  int descriptor_;
  Access access_;
  Cache cache_;
  std::atomic<Route> route_;  // A call that was given up may still change it.
  bool nonblocking_;
  std::optional<bool> in_memory_;
  WatchedDisk* disk_ = nullptr;
  bool is_top_ = false;
  bool may_hang_ = false;
};

}  // namespace weft::io
