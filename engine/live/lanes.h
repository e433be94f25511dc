#pragma once

#include <array>
#include <condition_variable>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "live/budget.h"
#include "live/instant.h"
#include "live/read_ahead.h"

namespace weft::live {

// One thread's way to read the instants of a mount. It pins nothing.
class View {
 public:
  View(Context& context, std::shared_ptr<catalog::PageCache> cache)
      : context_(context), cache_(std::move(cache)) {}

  // References to its trees end. That to its pool does not.
  void Show(const Instant& instant);
  pool::OpenPool& pool() { return pool_.value(); }

  // Null if there is no such snapshot. 0 is the present tree.
  catalog::Tree* TreeOf(uint64_t snapshot);

 private:
  Context& context_;
  std::shared_ptr<catalog::PageCache> cache_;
  std::optional<pool::OpenPool> pool_;
  uint64_t serial_ = 0;
  std::map<uint64_t, std::unique_ptr<catalog::SnapshotTree>> snapshots_;
};

// What the lanes of a mount have in common.
struct LaneSetup {
  std::function<std::unique_ptr<io::FileSystem>()> open_file_system;
  Control control;
  Limits limits;
  Budget budget;
  std::shared_ptr<ReadCache> blocks = std::make_shared<ReadCache>(budget.cache_bytes);
  std::shared_ptr<catalog::PageCache> cache =
      std::make_shared<catalog::PageCache>(limits.cache_bytes);
  std::shared_ptr<RecentWarnings> warned = std::make_shared<RecentWarnings>();
};

// What one call needs to reach the disks. It belongs to one thread at a time.
struct Lane {
  explicit Lane(const LaneSetup& setup);

  std::unique_ptr<io::FileSystem> files;
  Context context;
  View latest;
  View older;  // For an open file that another writer has removed.
  ReadAhead ahead;
};

// Lends lanes, which it makes as they are needed. Any thread may call it.
class Lanes {
  struct Seat;

 public:
  class Lease {
   public:
    Lease(Lanes& lanes, Seat& seat) : lanes_(lanes), seat_(seat) {}
    Lease(const Lease&) = delete;
    ~Lease() { lanes_.GiveBack(seat_); }

    Lane& operator*() const { return *seat_.lane; }
    Lane* operator->() const { return seat_.lane.get(); }

    // Its share of what all lanes may read ahead.
    uint64_t ahead_bytes() const { return seat_.ahead_bytes; }

   private:
    Lanes& lanes_;
    Seat& seat_;
  };

  Lanes(const LaneSetup& setup, size_t most) : setup_(setup), most_(most) {}

  // Both wait while all are lent. The second also waits for the lane that is reading ahead there.
  // Of those that could go on, the earliest does: a read that is overtaken falls out of its stream,
  // and costs each disk two seeks.
  Lease Take() { return Take(0, {}); }
  Lease Take(NodeId file, ByteRange range);

  // Ends those that were last given back before that time, which closes their files. Returns
  // whether any are left.
  bool DropIdle(io::Duration before);

 private:
  struct Seat {
    std::unique_ptr<Lane> lane;
    ReadAhead::Position position;
    io::Duration last_used{};
    uint64_t ahead_bytes = 0;
    bool busy = false;
  };

  struct Waiter {
    NodeId file = 0;
    uint64_t offset = 0;
  };

  std::optional<Seat*> Choose(const Waiter& waiter);
  void GiveBack(Seat& seat);

  const LaneSetup& setup_;
  size_t most_;
  std::mutex mutex_;
  std::condition_variable freed_;
  io::BufferPool buffers_;  // Theirs, in common.
  std::list<Seat> seats_;
  std::list<Waiter> waiters_;  // In the order in which they came.
};

}  // namespace weft::live
