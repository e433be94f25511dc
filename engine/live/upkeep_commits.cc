// What a mount's upkeep does during a turn.
#include <fmt/format.h>

#include <algorithm>

#include "live/upkeep.h"

namespace weft::live {
namespace {

constexpr size_t kDiscardedPerStep = 256;

}  // namespace

// Fails if a long write has just begun.
bool Upkeep::SetPhase(Phase phase) {
  const Lock editing(shared_.edit_mutex);
  const Lock lock(shared_.mutex);
  if (shared_.long_write) return false;
  shared_.phase = phase;
  shared_.host.NoteProgress();
  return true;
}

void Upkeep::WriteParcel() {
  Lock lock(shared_.mutex);
  const Parcel parcel = std::move(shared_.parcels.front());
  shared_.parcels.pop_front();
  shared_.queued_bytes -= parcel.bytes;
  if (shared_.waiting_edits != 0) shared_.host.NoteProgress();
  lock.unlock();
  OpenSegment& segment = *parcel.segment;
  if (parcel.begins_segment) packer_->BeginSegment(segment.id(), segment.placement());
  segment.NoteEncoded(
      *packer_->AppendBatch(segment.id(), parcel.buffer, parcel.bytes, parcel.ends_segment));
}

// One bounded edit of its own.
void Upkeep::Reap() {
  InstantRef instant;
  const Lock editing(shared_.edit_mutex);
  Lock lock(shared_.mutex);
  instant = shared_.instant;
  std::vector<catalog::InodeId>& released = shared_.released;
  const auto first =
      released.end() - static_cast<ptrdiff_t>(std::min(released.size(), kDiscardedPerStep));
  const std::vector<catalog::InodeId> discarded(first, released.end());
  released.erase(first, released.end());
  lock.unlock();
  Editor& editor = *shared_.editor;
  has_orphans_to_erase_ = !discarded.empty() || !editor.reaper.done();
  if (!has_orphans_to_erase_) return;
  editor.lane.latest.Show(*instant);
  for (const catalog::InodeId orphan : discarded) editor.files.Discard(orphan);
  editor.files.Reap();
  has_orphans_to_erase_ = !editor.reaper.done();
  lock.lock();
  std::ignore = shared_.PublishEdits();
  lock.unlock();
}

std::optional<Upkeep::Batch> Upkeep::Seal() {
  InstantRef replaced;
  const Lock editing(shared_.edit_mutex);
  const Lock lock(shared_.mutex);
  Editor& editor = *shared_.editor;
  if (shared_.long_write) return std::nullopt;
  shared_.batch_is_full = false;
  shared_.host.NoteProgress();
  if (!std::exchange(shared_.has_unsealed, false)) return std::nullopt;
  editor.intake.Seal(wants_log_ ? context_.limits().log_bytes / 2 : 0);
  editor.unlogged_usage.clear();
  shared_.QueueParcels();
  Instant next = *shared_.instant;
  Batch batch{next.draft,
              std::exchange(editor.usage, {}),
              shared_.parcels.size(),
              shared_.uncommitted_bytes,
              shared_.sealed_changes = shared_.changes,
              std::exchange(shared_.syncs, 0)};
  tidier_.AddWindows(std::exchange(editor.small_writes, {}));
  next.draft.changes = {.sealed = batch.draft.changes.open,
                        .sealed_serial_end = next.draft.next_inode};
  replaced = shared_.Replace(std::move(next));
  return batch;
}

// No parcel of the next batch is written before this has swept, so the sweep finds no shard file
// that is being written.
void Upkeep::Commit() {
  // What was removed goes in the same commit, as far as that is quick.
  Lock lock(shared_.mutex);
  const size_t steps = shared_.failure ? 0 : 1 + shared_.released.size() / kDiscardedPerStep;
  lock.unlock();
  for (size_t step = 0; step < steps; ++step) Reap();
  const std::optional<Batch> batch = Seal();
  if (!batch) return;
  const io::Duration start = shared_.Now();
  logged_ = {};
  for (size_t i = 0; i < batch->parcels; ++i) WriteParcel();
  wants_log_ ? log_.Open() : log_.Close();
  writer_.catalog().Adopt(batch->draft, batch->usage);
  if (writer_.root().orphans != 0) writer_.job().AnnounceEverywhere(writer_.survey());
  Publish(packer_->Commit({.sweep = false}), &*batch);
  last_commit_ = shared_.Now();
  commit_time_ = last_commit_ - start;
}

// The writer's generation. It shares the pins that the mount has on it.
pool::Generation Upkeep::Capture() {
  pool::Generation generation{writer_.survey()};
  generation.survey.root = writer_.root();
  Lock lock(shared_.mutex);
  const InstantRef known = shared_.instant;
  lock.unlock();
  const bool is_known = known && known->root().commit == writer_.root().commit;
  generation.pins = is_known ? known->generation->pins : writer_.PinUnderLock();
  return generation;
}

// Readers move on to the new generation first, so that the sweep can remove the old one.
void Upkeep::Publish(const std::vector<segment::SegmentId>& changed, const Batch* batch) {
  has_committed_ = true;
  const auto show = [&](bool is_swept) {
    auto generation = std::make_shared<const pool::Generation>(Capture());
    InstantRef replaced;
    const Lock editing(shared_.edit_mutex);
    const Lock lock(shared_.mutex);
    Instant next = *shared_.instant;
    shared_.commit = {writer_.root().commit, 0};
    next.generation = std::move(generation);
    next.serial = ++shared_.serial;
    next.draft.changes = {.open = next.draft.changes.open};
    if (!is_swept) shared_.editor->intake.NoteCommit();
    next.segments = shared_.editor->intake.segments();
    replaced = shared_.Replace(std::move(next));
  };
  show(false);
  writer_.Sweep();
  const size_t writable = writer_.CountWritable();
  rooms_ = writer_.MeasureSpace().rooms();
  if (writer_.CountWritable() != writable) show(true);

  // Changes that store no data are as safe as the catalog, which is on each disk.
  const segment::Geometry& code = writer_.root().geometry;
  size_t disks = writer_.CountWritable();
  if (disks > code.m && (batch == nullptr || batch->bytes == 0)) disks = code.shards();
  for (const segment::SegmentId id : changed) {
    const pool::SegmentRecord record = writer_.GetSegment(id);
    tidier_.NoteSegment(record);
    if (record.usage.born != writer_.root().commit.generation) continue;
    const auto sound = std::ranges::count(record.shards, false, &catalog::ShardPlace::flawed);
    disks = std::min(disks, static_cast<size_t>(sound));
  }
  {
    const Lock lock(shared_.mutex);
    shared_.has_unswept =
        writer_.sweeper().pinned() && pool::HasUnsweptShards(writer_.survey(), writer_.root());
  }
  Acknowledge(batch, disks);
  may_tidy_when_busy_ = MayTidy() && tidier_.HasWork(TidyLevel::kBusy);
}

// `disks` is how many have taken it.
void Upkeep::Acknowledge(const Batch* batch, size_t disks) {
  const bool is_reduced = disks < writer_.root().geometry.shards();
  std::string warning;
  {
    const Lock editing(shared_.edit_mutex);
    const Lock lock(shared_.mutex);
    shared_.editor->intake.SetRooms(rooms_);
    if (batch == nullptr) return;
    if (is_reduced && batch->changes != shared_.committed_changes) {
      warning = fmt::format(
          "the latest changes were saved with less protection; not usable: {}. {}",
          pool::DescribeAbsent(writer_.survey()), pool::AdviceOnAbsent(writer_.survey()));
    }
    if (!warning.empty() && shared_.mode != VolumeMode::kDegraded &&
        disks < writer_.root().disks_to_write()) {
      shared_.reduced_protection = warning;
      shared_.reduced_protection_was_told = false;
      for (auto& [node, file] : shared_.open_files) {
        file.reduced_commits += file.last_change > shared_.committed_changes ? 1U : 0U;
      }
    }
    shared_.committed_changes = batch->changes;
    shared_.uncommitted_bytes -= batch->bytes;
    expected_syncs_ = batch->syncs + shared_.syncs;
    // Whoever is told of it finds it in the log.
    if (warning.empty()) return shared_.host.NoteProgress();
  }
  context_.WarnOnce(warning, warning);
  shared_.host.NoteProgress();
}

}  // namespace weft::live
