#include "pool/state/pool_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/disk_watch.h"

namespace weft::pool {
namespace {

// A writer removes old roots in a moment, so a second try nearly always holds.
constexpr int kPinAttempts = 100;

// False if a writer has been at work since the survey.
bool TryPin(io::FileSystem& files, PinnedSurvey& pinned) {
  Survey& survey = pinned.survey;
  bool settled = true;
  for (Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk) || !disk.unanswered().ok()) continue;
    io::Status status;
    if (!survey.root || disk.standing != catalog::Standing::kCurrent) {
      Disk again = disk;
      ReadHistory(files, again);
      status = again.catalog_status;
      settled = settled && (status.unanswered() || again.history.roots == disk.history.roots);
    } else {
      const std::string path = disk.RootPath(survey.root->commit);
      auto file = files.Open(path, {});
      status = file.ok() ? files.TryLock(*file.value, io::Lock::kShared) : file.status;
      settled = settled && status.code != EWOULDBLOCK &&
                !files.Stat(path, io::Links::kFollow).status.absent();
      if (file.ok()) pinned.pins.push_back(std::move(file.value));
    }
    if (!status.unanswered()) continue;
    disk.catalog_status = status;
    disk.detail = status.Message();
  }
  return settled;
}

PinnedSurvey PinWhatAnswers(Context& context, const std::string& pool_file, Await await) {
  io::FileSystem& files = context.files();
  for (int attempt = 1;; ++attempt) {
    PinnedSurvey pinned{ProbeAll(files, ReadPoolFile(files, pool_file)), {}, await};
    const bool last = attempt == kPinAttempts;
    try {
      Elect(files, pinned.survey);
      if (TryPin(files, pinned) || last) return pinned;
    } catch (const Error& error) {
      // Disks listed far apart in time, beside a busy writer, can look like two histories.
      if (error.code() != ErrorCode::kFork || attempt > 1) throw;
    }
    context.Sleep(std::chrono::milliseconds(attempt / 4));
  }
}

}  // namespace

PinnedSurvey Pin(Context& context, const std::string& pool_file, Await await) {
  if (await == Await::kAll) return PinWhatAnswers(context, pool_file, await);
  PinnedSurvey pinned;
  io::WithRisingPatience(context.files(), [&] {
    pinned = PinWhatAnswers(context, pool_file, await);
    return HasEnoughAnswers(pinned.survey);
  });
  return pinned;
}

PoolReader::PoolReader(Context& context, PinnedSurvey pinned)
    : OpenPool(context, std::move(pinned.survey)),
      pins_(std::move(pinned.pins)),
      await_(pinned.await) {}

void PoolReader::Refresh() {
  PinnedSurvey pinned = Pin(context(), survey().file.path, await_);
  Reload(std::move(pinned.survey));
  pins_ = std::move(pinned.pins);
}

void PoolReader::Unpin() {
  pins_.clear();
  PointStore();  // An open table would keep its space.
}

void PoolReader::PinUnderLock() {
  for (const Disk& disk : disks()) {
    if (!disk.writable() || disk.standing != catalog::Standing::kCurrent) continue;
    auto file = files().Open(disk.RootPath(root().commit), {});
    if (file.ok() && files().TryLock(*file.value, io::Lock::kShared).ok()) {
      pins_.push_back(std::move(file.value));
    }
  }
}

void PoolReader::WarnOfAbsentDisks() {
  if (const std::string absent = DescribeAbsent(survey()); !absent.empty()) {
    context().Warn(fmt::format("reading without {}; see `weft status`", absent));
  }
  WarnIfUnproven();
}

void PoolReader::WarnIfUnproven() {
  if (!HasQuorum()) {
    context().Warn(fmt::format("too few disks to prove that generation {} is the latest",
                               root().commit.generation));
  }
}

bool PoolReader::IsCurrent() {
  const io::ShortDeadline deadline(files());
  return std::ranges::all_of(disks(), [&](const Disk& disk) {
    if (!disk.listed || (disk.label && !IsLabelled(survey(), disk))) return true;
    Disk now{disk.path};
    ReadHistory(files(), now);
    if (now.catalog_status.unanswered()) return true;
    const auto& before = disk.history.roots;
    const auto& after = now.history.roots;
    if (!disk.label && !after.empty()) return !ProbeDisk(files(), disk.path).label;
    return after.empty() ? before.empty() : !before.empty() && after.back() == before.back();
  });
}

}  // namespace weft::pool
