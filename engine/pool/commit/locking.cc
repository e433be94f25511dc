#include "pool/commit/locking.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "io/calls.h"
#include "pool/disks/unlock.h"
#include "pool/state/jobs.h"

namespace weft::pool {
namespace {

// A second gate keeps the queue in order while the first disk fails.
constexpr size_t kGates = 2;

// Beside a mount, every command waits for a moment.
constexpr io::Duration kSilentWait = std::chrono::milliseconds(300);

class Waiter {
 public:
  Waiter(Context& context, const Survey& survey, const Pause& pause)
      : context_(context), survey_(survey), pause_(pause) {}

  io::Status Take(io::File& file, const Disk& disk) {
    io::FileSystem& files = context_.files();
    io::Status status;
    while ((status = files.TryLock(file, io::Lock::kExclusive)).code == EWOULDBLOCK) {
      if (files.Now() - started_ >= kSilentWait && !std::exchange(said_, true)) Say(disk);
      pause_ ? pause_(kTurnPollInterval) : context_.Sleep(kTurnPollInterval);
    }
    return status;
  }

 private:
  void Say(const Disk& locked) {
    Survey now = survey_;
    for (Disk& disk : now.disks) {
      if (IsLabelled(now, disk)) ReadHistory(context_.files(), disk);
    }
    std::string holder;
    for (const JobRecord& job : ListJobs(context_.files(), now)) {
      if (job.has_turn) holder = fmt::format(": {} (pid {})", job.command, job.pid);
    }
    context_.WarnOnce("lock", fmt::format("waiting for another weft that is writing to {}{}",
                                          locked.path, holder));
  }

  Context& context_;
  const Survey& survey_;
  const Pause& pause_;
  io::Duration started_ = context_.files().Now();
  bool said_ = false;
};

// In one order for all writers, whatever their pool files say, so that none waits in a circle.
// `unlocked` gets the paths of the disks that failed, with the causes.
std::vector<io::FileRef> LockDisks(Context& context, const Survey& survey, const Pause& pause,
                                   std::map<std::string, io::Status>& unlocked) {
  io::FileSystem& files = context.files();
  std::map<std::pair<catalog::DiskId, io::Identity>, std::pair<io::FileRef, const Disk*>> ordered;
  for (const Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk)) continue;
    auto directory = files.Open(disk.path, {.access = io::Access::kDirectory});
    const auto info = directory.ok() ? files.Stat(*directory.value) : io::Result<io::FileInfo>();
    if (!directory.ok() || !info.ok()) {
      unlocked[disk.path] = directory.ok() ? info.status : directory.status;
      continue;
    }
    ordered[{disk.label->disk, info.value.identity}] = {std::move(directory.value), &disk};
  }
  Waiter waiter(context, survey, pause);
  std::vector<io::FileRef> gates;
  for (const auto& [key, entry] : ordered) {
    if (gates.size() == kGates) break;
    const Disk& disk = *entry.second;
    auto gate = files.Open(disk.CatalogDirectory(), {.access = io::Access::kDirectory});
    if (gate.ok() && waiter.Take(*gate.value, disk).ok()) gates.push_back(std::move(gate.value));
  }
  std::vector<io::FileRef> locks;
  for (const auto& [key, entry] : ordered) {
    const auto& [directory, disk] = entry;
    const io::Status status = waiter.Take(*directory, *disk);
    if (status.code == EIO || status.absent() || status.unanswered()) {
      unlocked[disk->path] = status;
      continue;
    }
    status.OrThrow("cannot lock " + disk->path);
    locks.push_back(directory);
  }
  return locks;
}

}  // namespace

LockedSurvey Lock(Context& context, const std::string& pool_file, const Pause& pause) {
  io::FileSystem& files = context.files();
  Survey before = ProbeAll(files, ReadPoolFile(files, pool_file));
  while (true) {
    std::map<std::string, io::Status> unlocked;
    std::vector<io::FileRef> locks = LockDisks(context, before, pause, unlocked);
    // The writer before this one may have added or replaced a disk.
    Survey after = ProbeAll(files, ReadPoolFile(files, pool_file));
    if (after.file == before.file &&
        std::ranges::equal(after.disks, before.disks, {}, &Disk::label, &Disk::label)) {
      Elect(files, after);
      const bool is_slow = IsSlowToUnlock(context, after);
      if (is_slow) locks.clear();
      Unlock(context, after);
      if (is_slow) continue;
      // It may answer again by now, and must not be written without its lock.
      for (Disk& disk : after.disks) {
        if (!disk.writable() || !unlocked.contains(disk.path)) continue;
        disk.write_failure = unlocked[disk.path];
        disk.detail = "it cannot be locked: " + disk.write_failure.Message();
      }
      return {std::move(after), std::move(locks)};
    }
    context.CheckCancelled();
    before = std::move(after);
  }
}

bool IsAnyoneWaiting(io::FileSystem& files, const Survey& survey) {
  std::vector<std::string> paths;
  for (const Disk& disk : survey.disks) {
    if (disk.writable()) paths.push_back(disk.path);
  }
  const auto is_taken = [](io::FileSystem& asked, const std::string& path) {
    const auto gate = asked.Open(Disk{path}.CatalogDirectory(), {.access = io::Access::kDirectory});
    return gate.ok() && asked.TryLock(*gate.value, io::Lock::kShared).code == EWOULDBLOCK ? 1 : 0;
  };
  return std::ranges::any_of(io::AskEach(files, paths, is_taken),
                             [](const auto& answer) { return answer.value != 0; });
}

}  // namespace weft::pool
