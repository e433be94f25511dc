#include "pool/commit/committer.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "catalog/sealing.h"
#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {

using catalog::Standing;

Committer::Committer(PoolWriter& writer, Turn& turn, bool needs_majority)
    : writer_(writer),
      turn_(turn),
      needs_majority_(needs_majority),
      targets_(writer.WritableDisks()),
      next_(Successor()),
      root_name_(io::Join(kCatalogDirectory, catalog::RootFileName(next_.commit))),
      replicas_(writer.files(), PathsOf(targets_)) {}

catalog::Root Committer::Successor() {
  std::vector<catalog::History> histories;
  for (const Disk& disk : writer_.disks()) {
    // Skip untraced disks. If their roots were listed as abandoned, a later election would
    // overwrite them.
    if (disk.standing != Standing::kUntraced) histories.push_back(disk.history);
  }
  catalog::Root next = writer_.root();
  catalog::Succeed(next, histories, writer_.files().Random());
  for (const Disk* disk : targets_) {
    if (catalog::Member* member = next.Find(*disk->number)) {
      member->path = disk->path;
      member->offered = next.commit;
      if (!disk->history.roots.empty()) member->held = disk->history.roots.back();
    }
  }
  return next;
}

// Writes the new tables everywhere, and older ones where they are lacking.
void Committer::WriteTables(const CommitOptions& options) {
  const auto space_of = [](io::FileSystem& files, const std::string& path) {
    const auto space = files.SpaceOf(path);
    return space.ok() ? space.value.free_bytes : UINT64_MAX;
  };
  uint64_t free_bytes = UINT64_MAX;
  for (const auto& answer : io::AskEach(writer_.files(), PathsOf(targets_), space_of)) {
    if (answer.ok()) free_bytes = std::min(free_bytes, answer.value);
  }
  std::set<catalog::TableId> written;
  const auto begin = [&] {
    writer_.context().CheckCancelled();
    const catalog::TableRef table{catalog::TableId{writer_.files().Random()}};
    replicas_.Begin(table.Path());
    written.insert(table.id);
    return table.id;
  };
  const Limits& limits = writer_.context().limits();
  const catalog::MergeOptions merging{limits.merge_piece_bytes, free_bytes / 2, options.merge_all};
  const catalog::TableOutput output{begin, [&](base::ByteView page) { replicas_.Append(page); }};
  if (options.mend != nullptr) {
    options.mend->WriteTables(limits, merging, output, next_);
  } else {
    writer_.catalog().WriteTables(limits, merging, output, next_);
  }
  turn_.copies.Complete(writer_, next_, written, targets_, replicas_);
  // A merge that has met a lost page has left tables that no root names.
  if (next_.damaged_tables != writer_.root().damaged_tables) writer_.SweepEverything();
}

// Throws unless the commit is still going well on a majority, both of the disks that the pool had
// and of those that it will have.
void Committer::CheckAgreement(size_t required_disks, std::string_view outcome) {
  size_t old_votes = 0;
  size_t new_votes = 0;
  for (size_t i = 0; i < targets_.size(); ++i) {
    Disk& disk = *targets_[i];
    if (!replicas_.status(i).ok()) {
      writer_.Fail(disk, disk.CatalogDirectory(), replicas_.status(i));
      continue;
    }
    old_votes +=
        std::ranges::count(turn_.voters, disk.label->disk, &catalog::Member::id) != 0 ? 1U : 0U;
    new_votes += next_.Find(disk.label->disk) != nullptr ? 1U : 0U;
  }
  const bool agreed = needs_majority_ ? catalog::IsMajority(old_votes, turn_.voters.size()) &&
                                            catalog::IsMajority(new_votes, next_.members.size())
                                      : new_votes >= next_.geometry.k;
  if (agreed && new_votes >= required_disks) return;
  const bool full = std::ranges::any_of(writer_.disks(),
                                        [](const Disk& disk) { return disk.write_failure.full(); });
  throw Error(full ? ErrorCode::kNoSpace : ErrorCode::kIo,
              fmt::format("too few disks took the commit, so {}: {}", outcome,
                          DescribeAbsent(writer_.survey())));
}

void Committer::Offer(const CommitOptions& options) {
  WriteTables(options);
  if (const seal::MasterKey* key = writer_.store().key()) Seal(writer_.files(), *key, next_);
  replicas_.Begin(root_name_);
  replicas_.Append(catalog::Encode(next_));
  replicas_.SyncFiles();
  replicas_.PublishAllBut(root_name_);
  replicas_.SyncDirectories({catalog::kTableDirectory, kCatalogDirectory});
  // A run that was killed may have made a directory, and not synced its name.
  if (turn_.interrupted) replicas_.SyncDirectories({""});
  writer_.CheckDisksStayed();
  CheckAgreement(options.required_disks, "it was given up");
}

void Committer::Confirm() {
  turn_.unreferenced.clear();
  replicas_.Publish(root_name_);
  replicas_.SyncDirectories({kCatalogDirectory});
  CheckAgreement(0, "it may or may not hold");

  for (Disk& disk : writer_.disks()) {
    if (disk.writable()) {
      disk.standing = Standing::kCurrent;
      disk.history = {{next_.commit}};
    } else if (disk.standing == Standing::kCurrent) {
      disk.standing = Standing::kBehind;
    }
  }
  turn_.copies.Record(writer_.disks());
  // Errors met since the root was encoded go into the next one.
  for (catalog::Member& member : next_.members) {
    member.errors = writer_.root().Find(member.number)->errors;
  }
  turn_.voters = next_.members;
  turn_.interrupted = false;
  writer_.catalog().Reset(std::move(next_));
  writer_.PointStore();
}

}  // namespace weft::pool
