#include <fmt/format.h>

#include <algorithm>

#include "io/path.h"
#include "pool/membership.h"
#include "pool/new_disks.h"
#include "pool/operations.h"
#include "pool/repack.h"
#include "pool/space.h"

namespace weft::pool {
namespace {

struct Swap {
  Disk* old_disk = nullptr;  // Null if an earlier run has seen to it.
  Disk* new_disk = nullptr;  // Null until it is admitted.
  std::string new_path;
  bool suspect = false;  // A member that is here, and is to be replaced by itself.
};

// An interrupted run may have done any part of a replacement.
Swap Understand(Transaction& transaction, const Replacement& replacement) {
  Swap swap{transaction.FindDisk(replacement.old_disk), transaction.FindDisk(replacement.new_disk),
            replacement.new_disk};
  if (swap.new_disk != nullptr && !swap.new_disk->present) swap.new_disk = nullptr;
  const bool old_is_member = swap.old_disk != nullptr && swap.old_disk->number;
  if (swap.new_disk == nullptr) {
    if (old_is_member) return swap;
    throw Error(ErrorCode::kNotFound,
                fmt::format("{} is not a disk of this pool; `weft status` lists them",
                            replacement.old_disk));
  }
  const bool resumed = transaction.root().Find(*swap.new_disk->number)->rebuilding;
  if (swap.old_disk == swap.new_disk) {
    swap.old_disk = nullptr;
    swap.suspect = !resumed;
  }
  if (swap.old_disk != nullptr && old_is_member && !resumed) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{} is a disk of this pool already; give an empty directory, or use "
                            "`weft remove-disk`",
                            replacement.new_disk));
  }
  if (!resumed) {
    transaction.context().Warn(fmt::format("{} is in the pool already{}", replacement.new_disk,
                                           swap.suspect ? "; checking all that it holds" : ""));
  }
  return swap;
}

// With no disk to spare, all that the old one holds has to fit on the new one.
void CheckRoomToDrain(OpenPool& pool, const Swap& swap) {
  if (pool.root().members.size() > pool.root().geometry.shards()) return;
  auto space = pool.files().SpaceOf(swap.new_path);
  if (!space.ok()) space = pool.files().SpaceOf(io::Parent(swap.new_path));
  const uint64_t needed_bytes = pool.root().Find(*swap.old_disk->number)->used_bytes;
  if (!space.ok() || space.value.free_bytes >= needed_bytes) return;
  throw Error(ErrorCode::kNoSpace,
              fmt::format("no space on {} for the shards of {}: {} more are needed. Nothing "
                          "was changed; give a larger disk",
                          swap.new_path, swap.old_disk->path,
                          DescribeLack(needed_bytes - space.value.free_bytes)));
}

std::vector<Swap> CheckSwaps(Transaction& transaction,
                             const std::vector<Replacement>& replacements) {
  std::vector<Swap> swaps;
  std::vector<std::string> paths;
  for (const Replacement& replacement : replacements) {
    const Swap swap = Understand(transaction, replacement);
    if (swap.old_disk != nullptr &&
        std::ranges::count(swaps, swap.old_disk, &Swap::old_disk) != 0) {
      throw Error(ErrorCode::kInvalidArgument,
                  fmt::format("{} is to be replaced twice", replacement.old_disk));
    }
    if (swap.new_disk == nullptr) paths.push_back(swap.new_path);
    swaps.push_back(swap);
  }
  for (const Swap& swap : swaps) {
    const Disk* there = swap.new_disk == nullptr ? transaction.FindDisk(swap.new_path) : nullptr;
    if (there == nullptr || there == swap.old_disk || !there->number || there->label) continue;
    throw Error(ErrorCode::kRefused,
                fmt::format("{0} stands for another disk that is missing; replace that with "
                            "`--replace {0} {0}`",
                            swap.new_path));
  }
  CheckNewDisks(transaction.context(), transaction.survey(), paths);
  for (const Swap& swap : swaps) {
    if (swap.new_disk == nullptr && swap.old_disk->present) CheckRoomToDrain(transaction, swap);
  }
  transaction.WaiveQuorum();
  const uint32_t k = transaction.root().geometry.k;
  if (transaction.CountPresent() < k) {
    throw Error(ErrorCode::kUnavailable,
                fmt::format("rebuilding needs {} disks, and only {} are here; not usable: {}. "
                            "Nothing was changed; `weft get --salvage` reads what is left",
                            k, transaction.CountPresent(), DescribeAbsent(transaction.survey())));
  }
  transaction.RequireQuorum();
  return swaps;
}

// A dead disk hands its number to the new one, which then merely lacks its shards. A live one
// stays, and counts, until the last of its shards has moved.
void AdmitAll(Transaction& transaction, std::vector<Swap>& swaps) {
  std::vector<std::optional<DiskNumber>> dead;
  for (const Swap& swap : swaps) {
    const bool is_dead = swap.new_disk == nullptr && !swap.old_disk->present;
    dead.push_back(is_dead ? swap.old_disk->number : std::nullopt);
  }
  for (size_t i = 0; i < swaps.size(); ++i) {
    Swap& swap = swaps[i];
    if (swap.new_disk != nullptr) continue;
    swap.new_disk = &Admit(transaction, swap.new_path, dead[i]);
    transaction.root().Find(*swap.new_disk->number)->rebuilding = true;
  }
  transaction.SweepEverything();
  transaction.Commit();
  for (Swap& swap : swaps) {
    // A spare stays listed while the rebuild may need its shards.
    if (swap.old_disk == nullptr || IsSpare(transaction.survey(), *swap.old_disk)) continue;
    if (!swap.old_disk->number) Unlist(transaction, *swap.old_disk);
    const bool reused = std::ranges::count(swaps, swap.old_disk, &Swap::new_disk) != 0;
    if (!swap.old_disk->number || reused) swap.old_disk = nullptr;
  }
}

// The disks whose files are not to be believed for being there. They get the catalog anew.
std::set<DiskNumber> RenewSuspects(Transaction& transaction, const std::vector<Swap>& swaps) {
  std::set<DiskNumber> suspects;
  for (Disk& disk : transaction.disks()) {
    const auto named = [&](const Swap& swap) { return swap.suspect && swap.new_disk == &disk; };
    if (!disk.writable() || (!disk.label_lost && std::ranges::none_of(swaps, named))) continue;
    suspects.insert(*disk.number);
    disk.catalog_names.clear();
  }
  if (!suspects.empty()) transaction.Commit();
  return suspects;
}

void Relabel(Transaction& transaction, const std::set<DiskNumber>& numbers) {
  transaction.CheckDisksStayed();
  for (const DiskNumber number : numbers) {
    Disk& disk = transaction.DiskOf(number);
    if (!disk.writable()) continue;
    const io::Status status = WriteLabels(transaction.files(), disk.path, *disk.label);
    if (!status.ok()) transaction.Fail(disk.path, status);
    disk.label_lost = disk.label_lost && !status.ok();
  }
}

std::vector<Task> PlanRebuild(OpenPool& pool, const std::set<DiskNumber>& suspects) {
  const Inventory inventory(pool);
  std::vector<Task> tasks;
  pool.catalog().ForEachSegment([&](const SegmentRecord& record) {
    const segment::Layout& layout = record.layout;
    Task task{layout.id, {}, record.damaged};
    for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
      const Disk& disk = pool.DiskOf(record.shards[shard].disk);
      if (!disk.writable()) continue;
      task.thorough = task.thorough || suspects.contains(*disk.number);
      const auto info = pool.files().Stat(disk.ShardPath(layout.id, shard), io::Links::kFollow);
      if (record.shards[shard].flawed || !info.ok() || info.value.size != layout.shard_bytes()) {
        task.writes.emplace_back(shard, *disk.number);
      }
    }
    if (task.thorough || !task.writes.empty() || inventory.CountExisting(record) < layout.k) {
      tasks.push_back(std::move(task));
    }
  });
  return tasks;
}

}  // namespace

MaintenanceReport Rebuild(Context& context, const std::string& pool_file,
                          const std::vector<Replacement>& replacements) {
  Transaction transaction(context, Lock(context, pool_file));
  std::vector<Swap> swaps;
  if (!replacements.empty()) {
    swaps = CheckSwaps(transaction, replacements);
    transaction.Prepare();
    AdmitAll(transaction, swaps);
  }
  const bool may_repair = MayRepair(transaction);
  if (may_repair) transaction.Prepare();
  Restorer restorer(transaction, may_repair ? &transaction : nullptr);
  std::set<DiskNumber> suspects;
  if (may_repair) suspects = RenewSuspects(transaction, swaps);
  restorer.Run("rebuilding", PlanRebuild(transaction, suspects));
  if (may_repair) {
    Relabel(transaction, suspects);
    Rescue(transaction, restorer);
  }
  bool all_moved = true;
  for (const Swap& swap : swaps) {
    if (swap.old_disk == nullptr) continue;
    if (!swap.old_disk->number) {
      Unlist(transaction, *swap.old_disk);
      continue;
    }
    restorer.Run("draining", PlanDrain(transaction, *swap.old_disk, swap.new_disk->number));
    if (IsDrained(transaction, *swap.old_disk)) {
      Retire(transaction, *swap.old_disk);
    } else {
      all_moved = false;
      context.Warn(fmt::format("{} stays in the pool: some of its shards did not move",
                               swap.old_disk->path));
    }
  }
  transaction.catalog().ForEachSegment([&](const SegmentRecord& record) {
    if (record.layout.m >= transaction.root().geometry.m) return;
    context.WarnOnce("restripe", "a change of k+m was interrupted; `weft restripe` finishes it");
  });
  if (may_repair && all_moved) SettleRebuiltDisks(transaction);
  return restorer.Finish();
}

}  // namespace weft::pool
