// The two phases of a commit. catalog/election.h has the rules that they serve.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/path.h"
#include "pool/commit/pool_writer.h"

namespace weft::pool {

using catalog::Standing;

catalog::Root PoolWriter::Successor(const std::vector<Disk*>& targets) {
  std::vector<catalog::History> histories;
  for (const Disk& disk : disks()) {
    // To name its root as abandoned would be to vouch for it.
    if (disk.standing != Standing::kUntraced) histories.push_back(disk.history);
  }
  catalog::Root next = root();
  catalog::Succeed(next, histories, files().Random());
  for (const Disk* disk : targets) {
    if (catalog::Member* member = next.Find(*disk->number)) {
      member->path = disk->path;
      member->offered = next.commit;
      if (!disk->history.roots.empty()) member->held = disk->history.roots.back();
    }
  }
  return next;
}

// Writes the new tables everywhere, and older ones where they are lacking.
void PoolWriter::WriteTables(catalog::ReplicaWriter& replicas, const std::vector<Disk*>& targets,
                             catalog::Root& next, bool merge_all) {
  uint64_t free_bytes = UINT64_MAX;
  for (const Disk* disk : targets) {
    const auto space = files().SpaceOf(disk->path);
    if (space.ok()) free_bytes = std::min(free_bytes, space.value.free_bytes);
  }
  const auto begin = [&] {
    context().CheckCancelled();
    const catalog::TableRef table{catalog::TableId{files().Random()}};
    replicas.Begin(table.Path());
    return table.id;
  };
  const Limits& limits = context().limits();
  catalog().WriteTables(limits, {limits.merge_piece_bytes, free_bytes / 2, merge_all},
                        {begin, [&](base::ByteView page) { replicas.Append(page); }}, next);
  turn_->copies.Complete(*this, next, targets, replicas);
}

// Throws unless the commit is still going well on a majority, both of the disks that the pool had
// and of those that it will have.
void PoolWriter::CheckAgreement(const catalog::ReplicaWriter& replicas,
                                const std::vector<Disk*>& targets, size_t required_disks,
                                std::string_view outcome) {
  size_t old_votes = 0;
  size_t new_votes = 0;
  for (size_t i = 0; i < targets.size(); ++i) {
    Disk& disk = *targets[i];
    if (!replicas.status(i).ok()) {
      Fail(disk, disk.CatalogDirectory(), replicas.status(i));
      continue;
    }
    old_votes +=
        std::ranges::count(turn_->voters, disk.label->disk, &catalog::Member::id) != 0 ? 1U : 0U;
    new_votes += root().Find(disk.label->disk) != nullptr ? 1U : 0U;
  }
  const bool agreed = waived_ ? new_votes >= root().geometry.k
                              : catalog::IsMajority(old_votes, turn_->voters.size()) &&
                                    catalog::IsMajority(new_votes, root().members.size());
  if (agreed && new_votes >= required_disks) return;
  const bool full =
      std::ranges::any_of(disks(), [](const Disk& disk) { return disk.write_failure.full(); });
  throw Error(
      full ? ErrorCode::kNoSpace : ErrorCode::kIo,
      fmt::format("too few disks took the commit, so {}: {}", outcome, DescribeAbsent(survey())));
}

std::vector<SegmentId> PoolWriter::Commit(const CommitOptions& options) {
  Mark();
  const bool converting = root().format != catalog::kFormat;
  catalog::SegmentTable::Outcome outcome = catalog().CloseBooks();
  std::vector<Disk*> targets;
  std::vector<std::string> paths;
  for (Disk& disk : disks()) {
    if (!disk.writable()) continue;
    targets.push_back(&disk);
    paths.push_back(disk.path);
  }
  const std::vector<catalog::DiskId> recorded = RecordFailures();
  catalog::Root next = Successor(targets);
  const std::string root_name = io::Join(kCatalogDirectory, catalog::RootFileName(next.commit));
  catalog::ReplicaWriter replicas(files(), std::move(paths));

  WriteTables(replicas, targets, next, options.merge_all);
  replicas.Begin(root_name);
  replicas.Append(catalog::Encode(next));
  replicas.SyncFiles();
  replicas.PublishAllBut(root_name);
  replicas.SyncDirectories({catalog::kTableDirectory, kCatalogDirectory});
  // A run that was killed may have made a directory, and not synced its name.
  if (turn_->interrupted) replicas.SyncDirectories({""});
  CheckDisksStayed();
  CheckAgreement(replicas, targets, options.required_disks, "it was given up");

  turn_->unreferenced.clear();
  replicas.Publish(root_name);
  replicas.SyncDirectories({kCatalogDirectory});
  CheckAgreement(replicas, targets, 0, "it may or may not hold");

  sweeper_.Release(outcome.released, root().commit.generation + 1);
  Advance(std::move(next));
  for (const catalog::DiskId disk : recorded) failures_.erase(disk);
  if (converting) {
    sweeper_.DistrustAll();
    context().Warn(
        fmt::format("converted the catalog to format {}, which weft 1.0 cannot open; "
                    "no data was moved",
                    catalog::kFormat));
  }
  CheckDisksStayed();
  if (options.sweep) sweeper_.Sweep();
  return std::move(outcome.changed);
}

void PoolWriter::Advance(catalog::Root next) {
  for (Disk& disk : disks()) {
    if (disk.writable()) {
      disk.standing = Standing::kCurrent;
      disk.history = {{next.commit}};
    } else if (disk.standing == Standing::kCurrent) {
      disk.standing = Standing::kBehind;
    }
  }
  turn_->copies.Record(disks());
  // Errors met since the root was encoded go into the next one.
  for (catalog::Member& member : next.members) member.errors = root().Find(member.number)->errors;
  turn_->voters = next.members;
  turn_->interrupted = false;
  catalog().Reset(std::move(next));
  PointStore();
}

}  // namespace weft::pool
