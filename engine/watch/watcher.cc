#include "watch/watcher.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/calls.h"
#include "io/path.h"
#include "pool/commit/pool_writer.h"
#include "pool/repair/operations.h"
#include "pool/state/health.h"
#include "pool/state/jobs.h"

namespace weft::watch {
namespace {

constexpr io::Duration kDay = std::chrono::seconds(kDaySeconds);
constexpr size_t kMaxStateBytes = size_t{4} << 20;

// A full status takes no more than this part of the time, however often a sick pool commits.
constexpr int kStatusIntervalFactor = 50;

// A chore that has not helped is tried again after so many intervals, then twice as many, up to a
// day.
constexpr int kFirstRetryIntervals = 10;
constexpr int kMostCatchUpPauses = 6;

// One event that the hook refuses must not hold back the others.
constexpr int kMostFailedDeliveries = 3;

void NoteAbsence(Context& context, const std::string& pool_file) {
  context.SetKeyUse(KeyUse::kIfGiven);
  pool::RunWriter(context, pool_file, "watch", [](pool::PoolWriter& writer) {
    writer.FailSickDisks();
    writer.Commit();
    writer.Finish();
  });
}

std::string NameOf(const pool::Disk& disk, const io::Drive& drive) {
  if (drive.serial.empty())
    return disk.path + (drive.model.empty() ? "" : " (" + drive.model + ")");
  return fmt::format("{} ({}{}serial {})", disk.path, drive.model, drive.model.empty() ? "" : ", ",
                     drive.serial);
}

std::optional<double> FreeShare(pool::OpenPool& pool) {
  const catalog::Root& root = pool.root();
  if (pool.CountWritable() != root.members.size()) return std::nullopt;
  const pool::SpaceMap space(pool);
  if (std::ranges::any_of(space.rooms(),
                          [](const auto& room) { return !room.status.ok() || !room.known; }))
    return std::nullopt;
  const auto free = static_cast<double>(space.Capacity(root.geometry, pool::Reserve::kKeep));
  double used = 0;
  for (const catalog::Member& member : root.members) used += static_cast<double>(member.used_bytes);
  used = used * root.geometry.k / root.geometry.shards();
  return (free + static_cast<double>(root.unused_bytes)) / std::max(free + used, 1.0);
}

// The oldest label is as old as the pool.
std::optional<int64_t> LastScrubbed(pool::OpenPool& pool) {
  if (pool.root().stored_bytes == 0 && pool.root().snapshots == 0) return std::nullopt;
  if (const auto& scrub = pool.root().last_scrub) return scrub->finished_seconds;
  std::optional<int64_t> oldest;
  for (const pool::Disk* disk : pool.WritableDisks()) {
    const auto label =
        pool.files().Stat(io::Join(disk->path, pool::kLabelFiles[0]), io::Links::kFollow);
    if (label.ok())
      oldest = std::min(oldest.value_or(INT64_MAX), label.value.attributes.mtime.seconds);
  }
  return oldest;
}

bool IsAnyoneRepairing(pool::OpenPool& pool) {
  return std::ranges::any_of(pool::ListJobs(pool.files(), pool.survey()),
                             [](const pool::JobRecord& job) {
                               return job.command == "rebuild" || job.command == "remove-disk";
                             });
}

}  // namespace

ChoreOutcome Run(Context& context, const std::string& pool_file, const Chore& chore) {
  try {
    if (chore.kind == Chore::Kind::kNoteAbsence) {
      NoteAbsence(context, pool_file);
      return {};
    }
    if (chore.kind == Chore::Kind::kCatchUp)
      return {pool::Rebuild(context, pool_file, {}).tolerates};
    const MaintenanceReport report = pool::Heal(context, pool_file, chore.disks);
    return {report.tolerates, report.unhealed_cause, report.is_healed};
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled) throw;
    return {.failure = error.what()};
  }
}

Watcher::Watcher(Context& context, std::string pool_file, WatchOptions options)
    : context_(context), pool_file_(std::move(pool_file)), options_(std::move(options)) {
  const std::chrono::duration<double> year = 365 * kDay;
  if (!(options_.interval.count() > 0 && options_.interval <= kDay)) {
    throw Error(ErrorCode::kInvalidArgument, "the interval must be above zero, and a day at most");
  }
  if (!(options_.heal_after.count() >= 0 && options_.heal_after <= year)) {
    throw Error(ErrorCode::kInvalidArgument, "the time before healing must be from zero to a year");
  }
  context.SetKeyUse(KeyUse::kIfGiven);
  io::FileSystem& files = context.files();
  const pool::PoolFile file = pool::ReadPoolFile(files, pool_file_);
  state_file_ =
      options_.state_file.empty() ? file.path + ".watch" : io::Absolute(files, options_.state_file);
  const auto bytes = io::ReadFile(files, state_file_, kMaxStateBytes);
  if (!bytes.status.absent()) bytes.status.OrThrow(state_file_);
  const std::optional<Memory> memory = DecodeMemory(bytes.value);
  // A file that a crash has spoilt starts as a record or with zeros. Any other is somebody's.
  if (!memory && !base::AsText(bytes.value).starts_with("weftwtch") &&
      std::ranges::any_of(bytes.value, [](uint8_t byte) { return byte != 0; })) {
    throw Error(ErrorCode::kExists,
                state_file_ + " is not the state of `weft watch`; give another file");
  }
  saved_ = memory_ = memory && memory->pool == file.id ? *memory : Memory{file.id};
}

// A drive that has left the bus shows in the names of the devices, which costs no I/O.
void Watcher::Probe(pool::PoolReader& pool) {
  io::FileSystem& files = pool.files();
  std::vector<std::vector<std::string>> devices;
  for (auto& answer : io::AskEach(files, PathsOf(pool.WritableDisks()),
                                  [](io::FileSystem&asked, const std::string&path) {
                                    return asked.DevicesOf(path).value;
                                  })) {
    devices.push_back(std::move(answer.value));
  }
  const bool is_daily = !next_daily_read_ || files.Now() >= *next_daily_read_;
  const bool reads_all = std::exchange(devices_, devices) != devices || is_daily;
  if (is_daily) {
    next_daily_read_ = files.Now() + kDay;
    signature_ = {};
  }
  const auto is_suspect = [&](const pool::Disk& disk) {
    return reads_all || unreadable_.contains(disk.label->disk);
  };
  const std::map<pool::DiskNumber, io::Status> sick =
      FindSickDisks(files, pool.survey(), is_suspect, pool::AllReadOnly::kSick);
  unreadable_.clear();
  for (const auto& [number, status] : sick) {
    pool::Disk& disk = pool.DiskOf(number);
    if (status.code != EROFS) unreadable_.insert(disk.label->disk);
    disk.write_failure = status;
    disk.detail = status.Message();
  }
}

// A disk whose last write failed is out if a repair has not helped.
void Watcher::DescribeDisks(pool::PoolReader& pool, Sight& sight) {
  const News news(memory_, Now());
  Signature signature{.counts = {pool.root().damaged_tables.size(),
                                 static_cast<uint64_t>(sight.scrubbed.value_or(0))}};
  lacks_absence_ = false;
  for (catalog::Member& member : pool.root().members) {
    pool::Disk& disk = pool.DiskOf(member.number);
    const std::optional<int64_t> failed_since = news.FailedSince(member.id);
    const bool is_behind = disk.standing != catalog::Standing::kCurrent &&
                           std::ranges::count(disk.history.pending, pool.root().commit) == 0;
    signature.disks.push_back(fmt::format("{} {}", catalog::ToString(member.id), IsOut(disk)));
    signature.counts.insert(signature.counts.end(),
                            {member.errors.read, member.errors.write, member.errors.checksum,
                             is_behind || member.rebuilding || !member.failure.empty()});
    if (disk.writable() && !member.failure.empty() && (has_tried_repair_ || failed_since)) {
      disk.write_failure = {EIO};
      disk.detail = "its last write failed: " + member.failure;
    }
    const bool is_out = disk.number && (IsOut(disk) || !disk.present);
    sight.disks.push_back({member.id, NameOf(disk, member.drive),
                           is_out ? std::optional(disk.detail) : std::nullopt, member.errors});
    lacks_absence_ = lacks_absence_ || (IsOut(disk) && !member.absent_since);
    if (!member.absent_since) member.absent_since = failed_since;
  }
  RefreshStatus(pool, std::move(signature));
}

void Watcher::RefreshStatus(pool::PoolReader& pool, Signature signature) {
  io::FileSystem& files = pool.files();
  const bool may_have_recovered = status_.state != PoolState::kHealthy &&
                                  files.Now() >= next_status_ &&
                                  status_.generation != pool.root().commit.generation;
  if (signature == signature_ && !may_have_recovered) return;
  if (signature.disks != signature_.disks) retries_.clear();
  const io::Duration start = files.Now();
  status_ = pool::Describe(pool);
  signature_ = std::move(signature);
  next_status_ = files.Now() + kStatusIntervalFactor * (files.Now() - start);
}

Sight Watcher::Look() {
  Sight sight;
  may_write_ = false;
  try {
    pool::PoolReader pool(context_, pool::PinCommitted(context_, pool_file_));
    pool::RequireRoot(pool.survey(), memory_.pool);
    Probe(pool);
    sight.scrubbed = LastScrubbed(pool);
    DescribeDisks(pool, sight);
    sight.state = status_.state;
    sight.tolerates = status_.tolerates;
    sight.free_share = FreeShare(pool);
    may_write_ = pool.HasQuorum() &&
                 catalog::IsMajority(pool.CountWritable(), pool.root().members.size()) &&
                 !IsAnyoneRepairing(pool);
    lacks_absence_ = lacks_absence_ && pool.root().format() == catalog::kFormat;
    if (!options_.heal) return sight;
    const auto grace = static_cast<int64_t>(std::ceil(options_.heal_after.count()));
    sight.healing = DecideHealing(pool.root(), pool.survey(), Now(), grace);
    const pool::HealVerdict verdict = sight.healing.verdict;
    if (!sight.healing.disks.empty() && verdict != pool::HealVerdict::kHeal) {
      sight.obstacle = Explain(verdict, pool.root(), pool.survey());
    }
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled) throw;
    sight = {.blindness = error.what()};
    status_ = {.id = catalog::ToString(memory_.pool)};
    signature_ = {};
    devices_.clear();
  }
  return sight;
}

std::optional<Chore> Watcher::ChooseChore(const Sight& sight) {
  if (has_chore_ || !may_write_) return std::nullopt;
  const auto is_due = [&](Chore::Kind kind) {
    return context_.files().Now() >= retries_[kind].first;
  };
  if (lacks_absence_ && is_due(Chore::Kind::kNoteAbsence)) return Chore{Chore::Kind::kNoteAbsence};
  if (sight.healing.verdict == pool::HealVerdict::kHeal && is_due(Chore::Kind::kHeal)) {
    return Chore{Chore::Kind::kHeal, sight.healing.disks};
  }
  const bool is_any_behind = std::ranges::any_of(status_.disks, [](const DiskStatus& disk) {
    return disk.state == DiskState::kStale || disk.state == DiskState::kRebuilding ||
           disk.detail.starts_with("its last write failed");
  });
  return is_any_behind && is_due(Chore::Kind::kCatchUp)
             ? std::optional(Chore{Chore::Kind::kCatchUp})
             : std::nullopt;
}

std::optional<Chore> Watcher::Check() {
  const Sight sight = Look();
  News news(memory_, Now());
  news.Review(sight);
  if (sight.state == PoolState::kHealthy) {
    retries_.clear();
    has_tried_repair_ = false;
  }
  std::optional<Chore> chore = ChooseChore(sight);
  if (chore && chore->kind == Chore::Kind::kHeal) news.NoteHealing(sight);
  has_chore_ = has_chore_ || chore;
  Deliver();
  if (options_.on_check) options_.on_check(status_);
  return chore;
}

void Watcher::Finish(const Chore& chore, const ChoreOutcome& outcome) {
  has_chore_ = false;
  has_tried_repair_ = has_tried_repair_ || chore.kind != Chore::Kind::kNoteAbsence;
  signature_.counts.clear();
  auto& [time, pause] = retries_[chore.kind];
  const auto least =
      std::chrono::duration_cast<io::Duration>(kFirstRetryIntervals * options_.interval);
  // Only another try shows that a disk which hung takes writes again.
  const io::Duration most =
      chore.kind == Chore::Kind::kCatchUp ? std::min(kMostCatchUpPauses * least, kDay) : kDay;
  pause = std::min(std::max(2 * pause, least), most);
  time = context_.files().Now() + pause;
  if (chore.kind == Chore::Kind::kHeal) {
    if (outcome.is_healed || !outcome.failure.empty())
      News(memory_, Now()).NoteHealed(chore.disks, outcome.tolerates, outcome.failure);
  } else if (!outcome.failure.empty()) {
    context_.Warn(outcome.failure);
  }
  Save();
}

// An event is saved before it is sent, so a crash can repeat it and cannot lose it.
void Watcher::Deliver() {
  Save();
  int failures = 0;
  for (auto event = memory_.undelivered.begin();
       event != memory_.undelivered.end() && failures < kMostFailedDeliveries;) {
    if (options_.on_event && !options_.on_event(*event, status_)) {
      ++failures;
      ++event;
      continue;
    }
    event = memory_.undelivered.erase(event);
    Save();
  }
}

void Watcher::Save() {
  if (memory_ == saved_) return;
  const io::Status status = io::WriteFile(context_.files(), state_file_, Encode(memory_));
  if (status.ok()) saved_ = memory_;
  if (status.ok()) return;
  context_.WarnOnce("state",
                    fmt::format("cannot write {}: {}; after a restart, events may come again",
                                state_file_, status.Message()));
}

}  // namespace weft::watch
