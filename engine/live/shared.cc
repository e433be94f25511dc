#include "live/shared.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/disk_watch.h"
#include "volume/tree_writer.h"

namespace weft::live {
namespace {

constexpr size_t kMaxNameLanes = 16;
constexpr size_t kMaxDataLanes = 32;

pool::OpenPool& Showing(View& view, const Instant& instant) {
  view.Show(instant);
  return view.pool();
}

}  // namespace

Editor::Editor(const LaneSetup& setup, const Instant& instant,
               const volume::FileTreeOptions& options, Intake::Rooms rooms)
    : lane(setup),
      files(Showing(lane.latest, instant), reaper, options),
      intake(lane.latest.pool(), rooms, setup.budget.track_bytes) {
  // Each disk keeps back room for one shard, so two batches of this size fit in a full pool.
  const segment::Geometry& geometry = instant.root().geometry;
  const uint64_t shard_bytes =
      pool::SpaceMap(lane.latest.pool(), std::move(rooms)).FullSegmentBytes(geometry) / geometry.k;
  max_change_bytes =
      std::min(std::max<uint64_t>(shard_bytes / 2, 96 << 10), setup.limits.change_bytes);
}

Shared::Shared(Host& its_host, Context& upkeep, std::string its_pool_file,
               VolumeOptions its_options, Owner its_owner)
    : host(its_host),
      clock(upkeep.files()),
      pool_file(std::move(its_pool_file)),
      options(std::move(its_options)),
      owner(its_owner),
      setup{[this] {
              std::unique_ptr<io::FileSystem> files = host.OpenFileSystem();
              files->watch().Join(disk_set);
              return files;
            },
            {.warn = upkeep.control().warn,
             .threads = upkeep.control().threads,
             .key = upkeep.control().key},
            upkeep.limits(),
            Budget(options.memory_bytes)},
      name_lanes(setup, kMaxNameLanes),
      data_lanes(setup, kMaxDataLanes),
      mode(options.mode) {
  upkeep.files().watch().Join(disk_set);
}

std::optional<std::string> Shared::Obstacle(bool adds) const {
  if (mode == VolumeMode::kReadOnly) return "it is read-only";
  if (failure || !instant) return failure;
  const pool::Survey& survey = instant->survey();
  const catalog::Root& root = instant->root();
  if (root.is_replica()) return fmt::format("it {}", volume::kWhyReplicaRefuses);
  // A reader does not wait for a disk that is starting. Only a turn shows whether it answers.
  const auto is_late = [](const pool::Disk& disk) { return !disk.unanswered().ok(); };
  if (phase == Phase::kNoTurn && std::ranges::any_of(survey.disks, is_late)) return std::nullopt;
  const size_t least = std::max<size_t>(root.geometry.k, root.members.size() / 2 + 1);
  const size_t needed = mode == VolumeMode::kDegraded || !adds
                            ? least
                            : std::max<size_t>(root.disks_to_write(), least);
  const auto disks =
      static_cast<size_t>(std::ranges::count_if(survey.disks, &pool::Disk::writable));
  if (disks < needed) {
    return fmt::format("writing needs {} disks, and these are not usable: {}. {}{}", needed,
                       pool::DescribeAbsent(survey), pool::AdviceOnAbsent(survey),
                       disks >= least ? pool::AdviceOnLessParity(root, disks) : "");
  }
  if (phase == Phase::kEditing || pool::HasQuorum(survey, root)) return std::nullopt;
  return "too few disks have a readable catalog; see `weft status`";
}

InstantRef Shared::Replace(Instant next) {
  return std::exchange(instant, std::make_shared<const Instant>(std::move(next)));
}

void Shared::ReleaseIfUnused(NodeId node) {
  const auto file = open_files.find(node);
  if (file == open_files.end() || file->second.opens != 0 || file->second.kept) return;
  if (file->second.orphan) {
    released.push_back(*file->second.orphan);
    if (phase == Phase::kNoTurn) host.WakeUpkeep();
  }
  open_files.erase(file);
}

void Shared::NoteUse() {
  last_use = Now();
  if (std::exchange(upkeep_sleeps, false)) host.WakeUpkeep();
}

void Shared::QueueParcels() {
  for (Parcel& parcel : editor->intake.TakeParcels()) {
    queued_bytes += parcel.bytes;
    parcels.push_back(std::move(parcel));
    host.WakeUpkeep();
  }
}

InstantRef Shared::PublishEdits() {
  catalog::Catalog& catalog = editor->lane.latest.pool().catalog();
  for (const auto& [origin, change] : catalog.segments().TakeChanges()) {
    editor->usage[origin] += change;
    editor->unlogged_usage[origin] += change;
  }
  QueueParcels();
  Instant next = *instant;
  next.draft = catalog.Save();
  next.segments = editor->intake.segments();
  const uint64_t most_segments = setup.limits.segments_per_commit * editor->intake.tracks();
  has_unsealed = true;
  if (catalog::Uncommitted::memory_bytes(next.draft.changes.open) >= editor->max_change_bytes ||
      editor->intake.ended_segments() > most_segments) {
    batch_is_full = true;
    host.WakeUpkeep();
  }
  return Replace(std::move(next));
}

}  // namespace weft::live
