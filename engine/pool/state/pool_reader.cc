#include "pool/state/pool_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "pool/disks/unlock.h"
#include "pool/state/log_reader.h"

namespace weft::pool {
namespace {

// A writer removes old roots in a moment, so a second try nearly always holds.
constexpr int kPinAttempts = 100;

// Pins the root on each of the disks, in parallel. Gives for each why not. ENOENT and EWOULDBLOCK
// mean that a writer has removed it, or is about to.
std::vector<io::Status> PinRoot(io::FileSystem& files, const std::vector<Disk*>& disks,
                                catalog::CommitRef commit, std::vector<io::FileRef>& pins) {
  const auto pin = [commit](io::FileSystem& asked, const std::string& disk) {
    const std::string path = Disk{disk}.RootPath(commit);
    auto file = asked.Open(path, {});
    if (file.ok()) file.status = asked.TryLock(*file.value, io::Lock::kShared);
    if (asked.Stat(path, io::Links::kFollow).status.absent()) file.status = {ENOENT};
    return file;
  };
  std::vector<io::Status> statuses;
  for (auto& [asked, file] : io::AskEach(files, PathsOf(disks), pin)) {
    statuses.push_back(asked.ok() ? file.status : asked);
    if (file.value) pins.push_back(files.Share(std::move(file.value)));
  }
  return statuses;
}

// False if a writer has been at work since the survey.
bool TryPin(io::FileSystem& files, Generation& pinned) {
  Survey& survey = pinned.survey;
  const auto note = [](Disk& disk, io::Status status) {
    if (!status.unanswered()) return;
    disk.catalog_status = status;
    disk.detail = status.Message();
  };
  bool settled = true;
  std::vector<Disk*> current;
  for (Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk) || !disk.unanswered().ok()) continue;
    if (survey.root && disk.standing == catalog::Standing::kCurrent) {
      current.push_back(&disk);
      continue;
    }
    Disk again = disk;
    ReadHistory(files, again);
    settled =
        settled && (again.catalog_status.unanswered() || again.history.roots == disk.history.roots);
    note(disk, again.catalog_status);
  }
  if (!survey.root) return settled;
  const std::vector<io::Status> statuses =
      PinRoot(files, current, survey.root->commit, pinned.pins);
  for (size_t i = 0; i < current.size(); ++i) {
    settled = settled && statuses[i].code != EWOULDBLOCK && !statuses[i].absent();
    note(*current[i], statuses[i]);
  }
  return settled;
}

Generation PinWhatAnswers(Context& context, const std::string& pool_file, Await await) {
  io::FileSystem& files = context.files();
  for (int attempt = 1;; ++attempt) {
    Generation pinned{ProbeAll(files, ReadPoolFile(files, pool_file)), {}, await};
    const bool last = attempt == kPinAttempts;
    try {
      Elect(files, pinned.survey);
      Unlock(context, pinned.survey);
      if (TryPin(files, pinned) || last) return pinned;
    } catch (const Error& error) {
      // Disks listed far apart in time, beside a busy writer, can look like two histories.
      if (error.code() != ErrorCode::kFork || attempt > 1) throw;
    }
    context.Sleep(std::chrono::milliseconds(attempt / 4));
  }
}

}  // namespace

// The next commit lets the log be written over, so it has to have been read before that.
Generation Pin(Context& context, const std::string& pool_file, Await await) {
  io::FileSystem& files = context.files();
  for (int attempt = 1;; ++attempt) {
    Generation pinned = PinCommitted(context, pool_file, await);
    pinned.reads_log = true;
    Survey& survey = pinned.survey;
    if (!survey.root || !survey.root->log) return pinned;
    io::WithRisingPatience(files, [&] {
      survey.log = ReadLog(files, survey);
      return !survey.log->was_late || (await == Await::kEnough && survey.log->is_complete());
    });
    if (!survey.log->is_complete() && std::exchange(await, Await::kAll) == Await::kEnough) continue;
    if (!IsCurrent(files, survey) && attempt < kPinAttempts) continue;
    if (!survey.log->is_complete())
      context.WarnOnce("log", DescribeIncompleteLog(*survey.root, *survey.log));
    return pinned;
  }
}

Generation PinCommitted(Context& context, const std::string& pool_file, Await await) {
  if (await == Await::kAll) return PinWhatAnswers(context, pool_file, await);
  Generation pinned;
  io::WithRisingPatience(context.files(), [&] {
    pinned = PinWhatAnswers(context, pool_file, await);
    return HasEnoughAnswers(pinned.survey);
  });
  return pinned;
}

PoolReader::PoolReader(Context& context, Generation pinned,
                       std::shared_ptr<catalog::PageCache> cache)
    : OpenPool(context, std::move(pinned.survey), std::move(cache)),
      pins_(std::move(pinned.pins)),
      await_(pinned.await),
      reads_log_(pinned.reads_log) {}

bool PoolReader::IsCurrent() {
  return pool::IsCurrent(files(), survey()) && (!reads_log_ || IsLogCurrent(files(), survey()));
}

void PoolReader::Refresh() {
  Generation pinned = (reads_log_ ? Pin : PinCommitted)(context(), survey().file.path, await_);
  Reload(std::move(pinned.survey));
  pins_ = std::move(pinned.pins);
}

void PoolReader::Unpin() {
  pins_.clear();
  PointStore();  // An open table would keep its space.
}

std::vector<io::FileRef> PoolReader::PinUnderLock() {
  std::vector<Disk*> current = WritableDisks();
  std::erase_if(current, [](Disk* disk) { return disk->standing != catalog::Standing::kCurrent; });
  std::vector<io::FileRef> pins;
  PinRoot(files(), current, root().commit, pins);
  return pins;
}

void WarnOfAbsentDisks(Context& context, const Survey& survey, const catalog::Root& root) {
  if (const std::string absent = DescribeAbsent(survey); !absent.empty()) {
    context.Warn(fmt::format("reading without {}; see `weft status`", absent));
  }
  WarnIfUnproven(context, survey, root);
}

void WarnIfUnproven(Context& context, const Survey& survey, const catalog::Root& root) {
  if (HasQuorum(survey, root)) return;
  context.Warn(fmt::format("too few disks to prove that generation {} is the latest",
                           root.commit.generation));
}

bool IsCurrent(io::FileSystem& files, const Survey& survey) {
  const io::ShortDeadline deadline(files);
  return std::ranges::all_of(survey.disks, [&](const Disk& disk) {
    if (!disk.listed || (disk.label && !IsLabelled(survey, disk))) return true;
    Disk now{disk.path};
    ReadHistory(files, now);
    if (now.catalog_status.unanswered()) return true;
    const auto& before = disk.history.roots;
    const auto& after = now.history.roots;
    if (!disk.label && !after.empty()) return !ProbeDisk(files, disk.path).label;
    return after.empty() ? before.empty() : !before.empty() && after.back() == before.back();
  });
}

}  // namespace weft::pool
