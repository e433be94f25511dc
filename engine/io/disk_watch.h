// Deadlines for the calls on a pool's disks. The real and the simulated file system both keep to
// the rules here; they differ only in how a call runs beside its caller.
//
// A disk is *late* once a call on it has taken kShortDeadline, and *silent* once that call has
// passed the deadline. Nothing new is sent to a silent disk, and it is an ordinary disk again when
// all that was sent has returned. So a disk costs one deadline however long it hangs, and nobody
// polls it.
//
// Only time spent waiting counts. A process that was suspended, or busy, blames no disk.
#pragma once

#include <chrono>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/disk_set.h"
#include "io/file_system.h"
#include "weft/control.h"

namespace weft::io {

inline constexpr Duration kDefaultDeadline = std::chrono::seconds(60);

// How long a caller waits who can do without the disk, or who has been cancelled.
inline constexpr Duration kShortDeadline = std::chrono::seconds(1);

// A call about names or attributes that runs beside its caller.
class PendingCall {
 public:
  virtual ~PendingCall() = default;

  // True once it has returned. Else all of `timeout` has passed. With none, any thread may ask.
  virtual bool Await(Duration timeout) = 0;

  // Rises while a long call, such as a listing, gets on. Each rise starts the deadline anew.
  virtual uint64_t progress() const { return 0; }
};
using PendingCallRef = std::shared_ptr<PendingCall>;

enum class Effect : uint8_t {
  kLooks,
  kChanges,  // It changes a directory.
};

class WatchedDisk {
 public:
  explicit WatchedDisk(std::string path) : path_(std::move(path)) {}

  const std::string& path() const { return path_; }
  bool late() const { return silent_ || waited() >= kShortDeadline; }

  // What new files and directories on it take after: the attributes of one of its directories.
  std::optional<Attributes> model;

  // The open file that holds the writer's lock on it.
  std::weak_ptr<File> lock;

  // An earlier holder of that lock gave up a change that has still not returned. It could undo
  // what this one does, so changes fail with kUnsettled.
  bool fenced = false;

 private:
  friend class DiskWatch;

  struct Flight {
    RequestRef request;  // Null once it is given up.
    RequestRef copy;
  };

  Duration waited() const { return std::max(call_waited_, flight_waited_); }

  std::string path_;
  PendingCallRef call_;  // One at a time, so a disk that hangs takes one thread.
  Effect call_effect_ = Effect::kLooks;
  uint64_t call_progress_ = 0;
  Duration call_waited_{};
  std::deque<Flight> flights_;  // Oldest first.
  Duration flight_waited_{};    // For the oldest, since it became that.
  bool silent_ = false;
  bool named_ = false;  // In a warning about this wait.
};

class DiskWatch {
 public:
  struct Attempt {
    WatchedDisk* disk = nullptr;
    Effect effect = Effect::kLooks;
    std::function<PendingCallRef()> start;
    Status status;  // Ok if the call has returned.
  };

  explicit DiskWatch(Duration deadline = kDefaultDeadline) : deadline_(deadline) {}

  // From now on, calls on this absolute path and all below it have a deadline.
  WatchedDisk& Add(const std::string& directory);

  // The disk that holds `path`, or null: a user's own files have no deadline.
  WatchedDisk* Find(std::string_view path);

  // From now on it tells `set` of the looks and the reads that are overdue, and a call under a
  // ShortDeadline also heeds those that others have told of.
  void Join(std::shared_ptr<DiskSet> set) { set_ = std::move(set); }

  // For a reader that has turned to other disks without waiting for this request.
  void NoteAbandoned(const std::string& disk, const RequestRef& request);
  bool IsOverdue(const std::string& disk) { return set_ && set_->Overdue(disk); }

  // The latest of these that is still alive hears of long waits, and may cut them short.
  void AddObserver(std::weak_ptr<const Control> control);

  // Starts each call once its disk has returned the one before, and waits for all together.
  void Run(std::span<Attempt> attempts);
  Status Run(WatchedDisk& disk, Effect effect, std::function<PendingCallRef()> start);

  // Gives a copy of the request, to be carried out in its place: the copy keeps the file and the
  // buffer if the request is given up. Null if the request has failed already.
  RequestRef Depart(WatchedDisk& disk, const RequestRef& request, Duration now);

  // The longest that a Poll may wait before it calls Elapse.
  Duration LimitWait(Duration timeout) const;

  // Counts time spent in Poll, finishes the requests whose copies are done, and gives up those of
  // silent disks. True if a request has become done.
  bool Elapse(Duration waited, Duration now);

  // The longest that any disk has kept its oldest request waiting.
  Duration LongestRequestWait() const;

  // For the end of the file system: gives up every request.
  void GiveUpAll(Duration now);

 private:
  friend class ShortDeadline;

  void Refresh(WatchedDisk& disk);
  void Judge(WatchedDisk& disk);
  void NoteOverdue(const WatchedDisk& disk, const RequestRef& copy);
  bool IsPastPatience(const WatchedDisk& disk, bool has_started);
  bool Step(Attempt& attempt, PendingCallRef& started);
  std::shared_ptr<const Control> Observer() const;

  Duration deadline_;
  std::shared_ptr<DiskSet> set_;
  std::map<std::string, WatchedDisk, std::less<>> disks_;
  std::vector<std::weak_ptr<const Control>> observers_;
  Duration patience_ = Duration::max();
};

// While it lives, a call fails with kLate once its disk has kept anybody waiting for `patience`. It
// is for a reader that has other disks to turn to.
class ShortDeadline {
 public:
  explicit ShortDeadline(FileSystem& files, Duration patience = kShortDeadline);
  ShortDeadline(const ShortDeadline&) = delete;
  ShortDeadline& operator=(const ShortDeadline&) = delete;
  ~ShortDeadline() { watch_.patience_ = before_; }

 private:
  DiskWatch& watch_;
  Duration before_;
};

// Calls `attempt` under a ShortDeadline, and with twice the patience each time that it returns
// false. It has to return true unless a call failed with kLate, which none does once the patience
// is past the deadline.
template <typename Attempt>
void WithRisingPatience(FileSystem& files, const Attempt& attempt) {
  for (Duration patience = kShortDeadline;; patience *= 2) {
    const ShortDeadline deadline(files, patience);
    if (attempt()) return;
  }
}

}  // namespace weft::io
