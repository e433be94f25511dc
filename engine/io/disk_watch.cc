#include "io/disk_watch.h"

#include <fmt/format.h>

#include <algorithm>
#include <exception>
#include <utility>

#include "io/path.h"
#include "io/transfer.h"

namespace weft::io {
namespace {

constexpr Duration kWatchSlice = std::chrono::milliseconds(50);
constexpr Duration kNamedAfter = std::chrono::seconds(5);

double InSeconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

}  // namespace

WatchedDisk& DiskWatch::Add(const std::string& directory) {
  return disks_.try_emplace(directory, directory).first->second;
}

WatchedDisk* DiskWatch::Find(std::string_view path) {
  // Backwards, so that of two disks the one inside the other is found.
  for (auto disk = disks_.upper_bound(path); disk != disks_.begin();) {
    if (IsWithin(path, (--disk)->first)) return &disk->second;
  }
  return nullptr;
}

void DiskWatch::AddObserver(std::weak_ptr<const Control> control) {
  std::erase_if(observers_, [](const auto& observer) { return observer.expired(); });
  observers_.push_back(std::move(control));
}

std::shared_ptr<const Control> DiskWatch::Observer() const {
  for (size_t i = observers_.size(); i-- > 0;) {
    auto control = observers_[i].lock();
    if (control && (control->warn || control->cancelled)) return control;
  }
  return nullptr;
}

// Takes in what has returned.
void DiskWatch::Refresh(WatchedDisk& disk) {
  if (disk.call_ && disk.call_->Await({})) disk.call_.reset();
  const uint64_t progress = disk.call_ ? disk.call_->progress() : 0;
  if (!disk.call_ || progress != disk.call_progress_) disk.call_waited_ = {};
  disk.call_progress_ = progress;
  if (!disk.flights_.empty() && disk.flights_.front().copy->done) disk.flight_waited_ = {};
  std::erase_if(disk.flights_, [](const WatchedDisk::Flight& flight) {
    return !flight.request && flight.copy->done;
  });
  if (!disk.call_ && disk.flights_.empty()) disk.silent_ = disk.named_ = false;
}

void DiskWatch::NoteOverdue(const WatchedDisk& disk, const RequestRef& copy) {
  if (!set_ || copy->done || copy->operation != Operation::kRead) return;
  set_->NoteOverdue(disk.path(), copy.get(), std::min(disk.flight_waited_, deadline_),
                    [sent = std::weak_ptr(copy)] { return sent.expired(); });
}

void DiskWatch::NoteAbandoned(const std::string& disk, const RequestRef& request) {
  const WatchedDisk& watched = Add(disk);
  const auto flight = std::ranges::find(watched.flights_, request, &WatchedDisk::Flight::request);
  if (flight != watched.flights_.end()) NoteOverdue(watched, flight->copy);
}

bool DiskWatch::IsPastPatience(const WatchedDisk& disk, bool has_started) {
  if (patience_ == Duration::max()) return false;
  return disk.waited() >= patience_ ||
         (set_ && !has_started && set_->Overdue(disk.path()) >= patience_);
}

void DiskWatch::Judge(WatchedDisk& disk) {
  const Duration waited = disk.waited();
  if (set_ && disk.call_waited_ >= kShortDeadline && disk.call_effect_ == Effect::kLooks) {
    set_->NoteOverdue(disk.path(), disk.call_.get(), std::min(disk.call_waited_, deadline_),
                      [call = disk.call_] { return call->Await({}); });
  }
  if (disk.flight_waited_ >= kShortDeadline && !disk.flights_.empty()) {
    NoteOverdue(disk, disk.flights_.front().copy);
  }
  disk.silent_ = disk.silent_ || waited >= deadline_;
  if (disk.silent_ || waited < kShortDeadline) return;
  const auto control = Observer();
  if (!control) return;
  // Destructors close and remove files, so nothing may be thrown from here.
  try {
    disk.silent_ = control->cancelled && control->cancelled();
    if (waited < kNamedAfter || !control->warn || std::exchange(disk.named_, true)) return;
    control->warn(fmt::format("{} has not answered for {:g} s; it is given up after {:g} s",
                              disk.path(), InSeconds(kNamedAfter), InSeconds(deadline_)));
  } catch (const std::exception&) {
    disk.named_ = true;
  }
}

// True once the attempt has its status. Else its disk has a call to wait for.
bool DiskWatch::Step(Attempt& attempt, PendingCallRef& started) {
  WatchedDisk& disk = *attempt.disk;
  Refresh(disk);
  if (started && disk.call_ != started) return true;
  Judge(disk);
  attempt.status = {disk.silent_                                        ? kSilent
                    : IsPastPatience(disk, started != nullptr)          ? kLate
                    : disk.fenced && attempt.effect == Effect::kChanges ? kUnsettled
                                                                        : 0};
  if (!attempt.status.ok()) return true;
  if (disk.call_) return false;
  disk.call_ = started = attempt.start();
  disk.call_effect_ = attempt.effect;
  return false;
}

void DiskWatch::Run(std::span<Attempt> attempts) {
  std::vector<std::pair<Attempt*, PendingCallRef>> open;
  open.reserve(attempts.size());
  for (Attempt& attempt : attempts) open.emplace_back(&attempt, nullptr);
  while (true) {
    for (auto& [attempt, started] : open) {
      if (Step(*attempt, started)) attempt = nullptr;
    }
    std::erase_if(open, [](const auto& entry) { return entry.first == nullptr; });
    if (open.empty()) return;
    const PendingCallRef awaited = open.front().first->disk->call_;
    if (!awaited || awaited->Await(kWatchSlice)) continue;
    for (auto& [path, disk] : disks_) {
      if (disk.call_) disk.call_waited_ += kWatchSlice;
    }
  }
}

Status DiskWatch::Run(WatchedDisk& disk, Effect effect, std::function<PendingCallRef()> start) {
  Attempt attempt{&disk, effect, std::move(start)};
  Run({&attempt, 1});
  return attempt.status;
}

RequestRef DiskWatch::Depart(WatchedDisk& disk, const RequestRef& request, Duration now) {
  BeginRequest(*request, now);
  if (disk.silent_) Refresh(disk);
  if (!disk.silent_) {
    disk.flights_.push_back({request, std::make_shared<Request>(*request)});
    return disk.flights_.back().copy;
  }
  request->status = {kSilent};
  FinishRequest(*request, now);
  return nullptr;
}

Duration DiskWatch::LimitWait(Duration timeout) const {
  const bool awaited = std::ranges::any_of(disks_, [](const auto& entry) {
    return !entry.second.silent_ && !entry.second.flights_.empty();
  });
  return awaited ? std::min(timeout, kWatchSlice) : timeout;
}

bool DiskWatch::Elapse(Duration waited, Duration now) {
  // Finishing a request may close its file, which comes back here; so that is done last.
  std::vector<std::pair<RequestRef, Duration>> finished;
  for (auto& [path, disk] : disks_) {
    if (disk.call_) disk.call_waited_ += waited;
    if (!disk.flights_.empty()) disk.flight_waited_ += waited;
    for (auto& [request, copy] : disk.flights_) {
      if (!request || !copy->done) continue;
      request->status = copy->status;
      request->moved_bytes = copy->moved_bytes;
      finished.emplace_back(std::move(request), copy->completed);
    }
    Refresh(disk);
    Judge(disk);
    for (auto& [request, copy] : disk.flights_) {
      if (!request || !disk.silent_) continue;
      request->status = {kSilent};
      finished.emplace_back(std::move(request), now);
    }
  }
  for (const auto& [request, completed] : finished) FinishRequest(*request, completed);
  return !finished.empty();
}

Duration DiskWatch::LongestRequestWait() const {
  Duration longest{};
  for (const auto& [path, disk] : disks_) longest = std::max(longest, disk.flight_waited_);
  return longest;
}

void DiskWatch::GiveUpAll(Duration now) {
  for (auto& [path, disk] : disks_) disk.silent_ = true;
  Elapse({}, now);
  for (auto& [path, disk] : disks_) disk.flights_.clear();
}

ShortDeadline::ShortDeadline(FileSystem& files, Duration patience)
    : watch_(files.watch()), before_(std::exchange(watch_.patience_, patience)) {}

}  // namespace weft::io
