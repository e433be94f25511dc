#include "pool/commit/pool_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "io/calls.h"
#include "io/path.h"
#include "pool/commit/committer.h"
#include "pool/commit/log_writer.h"
#include "pool/commit/packer.h"
#include "pool/state/absence.h"
#include "pool/state/log_reader.h"

namespace weft::pool {

PoolWriter::PoolWriter(Context& context, const std::string& pool_file, std::string command)
    : PoolWriter(context, Lock(context, pool_file), std::move(command)) {}

PoolWriter::PoolWriter(Context& context, LockedSurvey locked, std::string command)
    : PoolWriter(context, Generation{std::move(locked.survey)}, std::move(command)) {
  StartTurn(std::move(locked.locks));
}

PoolWriter::PoolWriter(Context& context, Generation pinned, std::string command,
                       std::shared_ptr<catalog::PageCache> cache)
    : PoolReader(context, std::move(pinned), std::move(cache)), job_(context, std::move(command)) {}

void PoolWriter::SaveFailures() {
  if (failures_.empty() || root().commit.generation == 0) return;
  try {
    context().CheckCancelled();
    AbandonTurn();
    BeginTurn();
    if (root().format() != catalog::kFormat) return;
    // A disk that has failed takes no more writes from this command.
    for (Disk& disk : disks()) {
      const auto failure = disk.present ? failures_.find(disk.label->disk) : failures_.end();
      if (failure != failures_.end()) Fail(disk, disk.path, failure->second);
    }
    Commit();
    Finish();
  } catch (const Error&) {
    // The command has named the disk, and its own outcome is the one that counts.
    failures_.clear();
  }
}

void PoolWriter::StartTurn(std::vector<io::FileRef> locks) {
  waived_ = !turn_.emplace(*this, std::move(locks)).has_quorum && waived_;
  sweeper_.BeginTurn();
  job_.SetTurn(true);
  CheckDisksStayed();
  if (root().log) turn_->unreplayed_log = ReadLog(files(), survey());
  ReplayLogIfPossible(root().disks_to_write(), false);
}

void PoolWriter::ReplayLogIfPossible(uint32_t least_disks, bool accepts_loss) {
  if (!turn_->unreplayed_log || turn_->replay_failure || !MayWrite() ||
      CountWritable() < least_disks)
    return;
  if (!turn_->unreplayed_log->is_complete() && !accepts_loss) return;
  const std::shared_ptr<const FoundLog> log = TakeUnreplayedLog();
  if (log->content.end.number == 0) return root().log.reset();
  if (store().is_locked()) return void(turn_->carried_log = *log);
  Prepare();
  const catalog::Root before = root();
  try {
    ReplayLog(*this, log->content);
  } catch (const catalog::LostPage& lost) {
    if (root().commit != before.commit) throw;
    catalog().Reset(before);
    turn_->RemoveUnreferenced();
    turn_->unreplayed_log = log;
    turn_->replay_failure = lost;
  }
}

bool PoolWriter::GiveUpLostRecords() {
  const bool lacks_some = turn_->unreplayed_log && !turn_->unreplayed_log->is_complete();
  if (lacks_some)
    context().Warn(
        "giving up the last changes that a mount synced, as far as its log cannot be read");
  ReplayLogIfPossible(root().geometry.k, true);
  return lacks_some;
}

void PoolWriter::OwnLog(catalog::LogRef log) {
  root().log = std::move(log);
  turn_->owns_log = true;
}

void PoolWriter::BeginTurn() {
  base::Assert(!turn_, "a writer has one turn at a time");
  Unpin();
  BeginTurn(AwaitTurn({}));
}

LockedSurvey PoolWriter::AwaitTurn(const Pause& pause) {
  if (const io::Duration early = next_turn_ - files().Now(); early.count() > 0) {
    pause ? pause(early) : context().Sleep(early);
  }
  const std::string pool_file = survey().file.path;  // A pause may replace the survey.
  return Lock(context(), pool_file, pause);
}

void PoolWriter::BeginTurn(LockedSurvey locked) {
  Reload(std::move(locked.survey));
  Unpin();
  StartTurn(std::move(locked.locks));
}

void PoolWriter::EndTurn() {
  base::Assert(turn_ && turn_->unreferenced.empty(), "a turn ends with a commit");
  Finish();
  KeepPinned();
  if (turn_->others_waited()) next_turn_ = files().Now() + 3 * kTurnPollInterval;
  job_.SetTurn(false);
  turn_.reset();
}

void PoolWriter::AbandonTurn() {
  job_.SetTurn(false);
  turn_.reset();
}

bool PoolWriter::OthersWait() {
  job_.Update();
  return turn_ && turn_->OthersWait();
}

bool PoolWriter::ShouldYield() {
  job_.Update();
  return turn_ && turn_->HasHadItsShare() && turn_->OthersWait();
}

void PoolWriter::Checkpoint() {
  const bool yield = ShouldYield();
  if (yield || HasManyChanges()) Commit();
  if (yield) Yield();
}

void PoolWriter::Yield() {
  const bool prepared = turn_->marked;
  EndTurn();
  BeginTurn();
  if (prepared) Prepare();
}

void PoolWriter::RequireQuorum() {
  ReplayLogIfPossible(root().geometry.k, false);
  if (const auto& log = turn_->unreplayed_log; log && MayWrite()) {
    if (turn_->replay_failure) throw Error(*turn_->replay_failure);
    RequireWritable(*this, root().geometry.k);
    throw Error(ErrorCode::kUnavailable, DescribeIncompleteLog(root(), *log));
  }
  if (MayWrite()) return;
  const size_t members = root().members.size();
  if (catalog::IsMajority(CountWritable(), members)) {
    throw Error(ErrorCode::kUnavailable,
                fmt::format("too few disks have a readable catalog to prove that generation {} is "
                            "the latest; nothing was changed. See `weft status`",
                            root().commit.generation));
  }
  throw Error(
      ErrorCode::kUnavailable,
      fmt::format("writing needs {} of the {} disks, and these are not usable: {}. {}",
                  members / 2 + 1, members, DescribeAbsent(survey()), AdviceOnAbsent(survey())));
}

void PoolWriter::WaiveQuorum() {
  if (turn_->has_quorum) return;
  const bool ahead = std::ranges::any_of(disks(), [](const Disk& disk) {
    return disk.present && disk.standing == catalog::Standing::kAhead;
  });
  waived_ = !ahead && CountWritable() >= root().geometry.k;
}

void PoolWriter::CheckDisksStayed() {
  for (Disk* disk : turn_->FindMovedDisks()) {
    if (!files().Stat(disk->SegmentDirectory(), io::Links::kFollow).ok()) {
      Fail(*disk, disk->path, {ENODEV});
      continue;
    }
    throw Error(ErrorCode::kUnavailable,
                fmt::format("{} is not the directory that it was when this command began; check "
                            "the mounts with `weft status`, and run this again",
                            disk->path));
  }
}

// Readies the directories, and leaves word that there may be leftovers. The marker is not synced:
// if it is lost they stay until the next maintenance, which costs only space.
void PoolWriter::Mark() {
  base::Assert(turn_.has_value(), "only the holder of the turn writes");
  RequireQuorum();
  CheckDisksStayed();
  if (std::exchange(turn_->marked, true)) return;
  for (Disk& disk : disks()) {
    if (!disk.writable()) continue;
    io::Status status = io::EnsureDirectory(files(), disk.CatalogDirectory());
    if (status.ok()) {
      status = files()
                   .Open(io::Join(disk.CatalogDirectory(), kUnsweptMarker),
                         {.access = io::Access::kCreate})
                   .status;
    }
    // After the marker, so that the next writer syncs these if this one is killed before it has.
    if (status.ok() || status.code == EEXIST) status = EnsureDirectories(files(), disk.path);
    if (!status.ok()) Fail(disk, disk.path, status);
  }
  job_.Announce(survey());
  turn_->interrupted = std::ranges::any_of(
      disks(), [&](const Disk& disk) { return disk.writable() && HasLeftovers(disk); });
  if (turn_->interrupted) SweepEverything();
}

void PoolWriter::Prepare() {
  Mark();
  if (!turn_->interrupted && root().format() == catalog::kFormat) return;
  Commit();
  RetryFullDisks();
}

SpaceMap PoolWriter::MeasureSpace() {
  SpaceMap space(*this);
  for (const SpaceMap::Room& room : space.rooms()) {
    if (room.status.absent()) Fail(DiskOf(room.disk), DiskOf(room.disk).path, room.status);
  }
  return space;
}

void PoolWriter::WarnIfDoneWithout(std::string_view done) {
  if (const std::string absent = DescribeAbsent(survey()); !absent.empty()) {
    context().Warn(fmt::format("{} without {}; see `weft status`", done, absent));
  }
}

void PoolWriter::SweepEverything() {
  sweeper_.DistrustAll();
  turn_->copies.DistrustAll();
}

segment::ShardOutput PoolWriter::NewShard(const ShardKey& key) {
  turn_->unreferenced.push_back(key);
  return {key.shard, DiskOf(key.disk).ShardPath(key.segment, key.shard)};
}

void PoolWriter::LockNewDisk(const std::string& path) {
  io::EnsureDirectory(files(), path).OrThrow("cannot label " + path);
  io::FileRef directory = files().Open(path, {.access = io::Access::kDirectory}).OrThrow(path);
  // If an interrupted run has labelled and listed it, this turn holds its lock already.
  const io::Status status = files().TryLock(*directory, io::Lock::kExclusive);
  if (status.code != EWOULDBLOCK) status.OrThrow("cannot lock " + path);
  turn_->AddLock(std::move(directory));
}

void PoolWriter::Fail(const std::string& path, io::Status status) {
  for (Disk& disk : disks()) {
    if (disk.present && io::IsWithin(path, disk.path)) Fail(disk, path, status);
  }
}

void PoolWriter::Fail(Disk& disk, const std::string& path, io::Status status) {
  if (!disk.write_failure.ok()) return;
  disk.write_failure = status;
  disk.detail = status.Message();
  if (failures_.contains(disk.label->disk)) return;
  // The other causes are no fault of the disk, or show without being remembered.
  if (!status.full() && !status.denied() && status.code != EROFS && status.code != ENODEV &&
      !status.absent()) {
    failures_.emplace(disk.label->disk, status);
  }
  context().Warn(fmt::format("cannot write {}: {}", path, status.Message()));
}

// Gives the disks whose failures it has put into the root. A disk that has taken a shard file is
// well again.
std::vector<catalog::DiskId> PoolWriter::RecordFailures() {
  std::vector<catalog::DiskId> recorded;
  for (const auto& [id, status] : failures_) recorded.push_back(id);
  for (catalog::Member& member : root().members) {
    if (const auto failure = failures_.find(member.id); failure != failures_.end()) {
      ++member.errors.write;
      member.failure = failure->second.Message();
    }
    if (!member.failure.empty() && DiskOf(member.number).writable() &&
        std::ranges::count(turn_->unreferenced, member.number, &ShardKey::disk) != 0) {
      member.failure.clear();
    }
  }
  return recorded;
}

// A disk counts as back once it has taken a commit. The drives are asked for their names once.
void PoolWriter::RecordPresence() {
  for (catalog::Member& member : root().members) {
    const Disk& disk = DiskOf(member.number);
    if (IsOut(disk) && !member.absent_since) member.absent_since = files().WallTime().seconds;
    if (disk.writable() && disk.standing == catalog::Standing::kCurrent)
      member.absent_since.reset();
  }
  std::vector<Disk*> unknown = WritableDisks();
  std::erase_if(unknown,
                [&](const Disk* disk) { return !identified_.insert(disk->label->disk).second; });
  const std::vector<io::Drive> drives = IdentifyDrives(files(), PathsOf(unknown));
  for (size_t i = 0; i < unknown.size(); ++i) {
    catalog::Member* member = root().Find(*unknown[i]->number);
    if (member != nullptr && drives[i] != io::Drive()) member->drive = drives[i];
  }
}

void PoolWriter::FailSickDisks() {
  for (const auto& [number, status] :
       FindSickDisks(files(), survey(), [](const Disk&) { return true; })) {
    Fail(DiskOf(number), DiskOf(number).path, status);
  }
}

std::vector<SegmentId> PoolWriter::Commit(const CommitOptions& options) {
  Mark();
  if (turn_->owns_log && root().log) root().log->id = files().Random();
  if (turn_->carried_log) CarryLog(*this, *turn_->carried_log);
  const bool converting = root().format() != catalog::kFormat;
  catalog::SegmentTable::Outcome outcome = catalog().ApplyUsageChanges();
  const std::vector<catalog::DiskId> recorded = RecordFailures();
  RecordPresence();
  {
    Committer committer(*this, *turn_, !waived_);
    committer.Offer(options);
    committer.Confirm();
  }
  if (catalog::IsMajority(CountWritable(), root().members.size())) {
    turn_->has_quorum = true;
    waived_ = false;
  }
  sweeper_.Release(outcome.released, root().commit.generation);
  for (const catalog::DiskId disk : recorded) failures_.erase(disk);
  if (converting) {
    sweeper_.DistrustAll();
    context().Warn(
        fmt::format("converted the catalog to format {}, which earlier releases cannot open; "
                    "no data was moved",
                    catalog::kFormat));
  }
  CheckDisksStayed();
  if (options.sweep) Sweep();
  return std::move(outcome.changed);
}

// A disk that was too full to take a commit may have room after the sweep.
bool PoolWriter::RetryFullDisks() {
  bool any = false;
  for (Disk& disk : disks()) {
    if (!disk.write_failure.full() || disk.standing == catalog::Standing::kCurrent) continue;
    if (sweeper_.freed_bytes() == 0 || !disk.number) continue;
    disk.write_failure = {};
    any = true;
  }
  if (any) SweepEverything();
  return any;
}

// A mount follows a commit within half a second.
void PoolWriter::SweepBehindReaders() {
  constexpr io::Duration kPause = std::chrono::milliseconds(100);
  for (int pauses = 10; pauses != 0 && sweeper_.pinned() && !OthersWait() &&
                        root().released_start < root().released_end;
       --pauses) {
    context().Sleep(kPause);
    Sweep();
  }
}

void PoolWriter::Finish() {
  if (RetryFullDisks() || sweeper_.wants_commit()) Commit();
  if (!turn_->marked || !turn_->unreferenced.empty() || !sweeper_.clean()) return;
  std::vector<io::NameCall> removals;
  for (Disk* disk : WritableDisks()) {
    removals.push_back(io::Removing(io::Join(disk->CatalogDirectory(), kUnsweptMarker)));
    disk->catalog_names.erase(std::string(kUnsweptMarker));
  }
  files().CallEach(removals);
  turn_->marked = false;
}

}  // namespace weft::pool
