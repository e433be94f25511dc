#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/path.h"
#include "pool/disks/new_disks.h"
#include "pool/disks/own_mount.h"
#include "pool/repair/drain.h"
#include "pool/repair/membership.h"
#include "pool/repair/operations.h"
#include "pool/repair/rebuilder.h"

namespace weft::pool {
namespace {

struct Swap {
  Disk* old_disk = nullptr;  // Null if an earlier run has seen to it.
  Disk* new_disk = nullptr;  // Null until it is admitted.
  std::string new_path;
  bool suspect = false;  // A member that is here, and is to be replaced by itself.
};

// An interrupted run may have done any part of a replacement.
Swap ResolveReplacement(PoolWriter& writer, const Replacement& replacement) {
  Swap swap{writer.FindDisk(replacement.old_disk), writer.FindDisk(replacement.new_disk),
            replacement.new_disk};
  if (swap.new_disk != nullptr && !swap.new_disk->present) swap.new_disk = nullptr;
  const bool old_is_member = swap.old_disk != nullptr && swap.old_disk->number;
  if (swap.new_disk == nullptr) {
    if (old_is_member) return swap;
    throw Error(ErrorCode::kNotFound,
                fmt::format("{} is not a disk of this pool; `weft status` lists them",
                            replacement.old_disk));
  }
  const bool resumed = writer.root().Find(*swap.new_disk->number)->rebuilding;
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
    writer.context().Warn(fmt::format("{} is in the pool already{}", replacement.new_disk,
                                      swap.suspect ? "; checking all that it holds" : ""));
  }
  return swap;
}

// All the shards of a dead disk go to the new one. So do those of a live one, if the pool has no
// surplus disk. New disks on one file system share its space.
void CheckRoom(OpenPool& pool, const std::vector<Swap>& swaps) {
  const bool has_surplus = pool.root().members.size() > pool.root().geometry.shards();
  std::map<std::string, uint64_t> taken_bytes;
  for (const Swap& swap : swaps) {
    if (swap.new_disk != nullptr || (swap.old_disk->present && has_surplus)) continue;
    const std::string path = io::Absolute(pool.files(), swap.new_path);
    auto space = pool.files().SpaceOf(path);
    if (space.status.absent()) space = pool.files().SpaceOf(io::Parent(path));
    if (!space.ok()) continue;
    uint64_t& needed_bytes = taken_bytes[space.value.file_system];
    needed_bytes += pool.root().Find(*swap.old_disk->number)->used_bytes + pool.root().TableBytes();
    if (space.value.free_bytes >= needed_bytes) continue;
    throw Error(ErrorCode::kNoSpace,
                fmt::format("no space on {} for the shards of {}: it needs {} free, so {} more are "
                            "needed. Nothing was changed; give a larger disk",
                            swap.new_path, swap.old_disk->path, DescribeLack(needed_bytes),
                            DescribeLack(needed_bytes - space.value.free_bytes)));
  }
}

std::vector<Swap> CheckSwaps(PoolWriter& writer, const std::vector<Replacement>& replacements) {
  std::vector<Swap> swaps;
  std::vector<std::string> paths;
  for (const Replacement& replacement : replacements) {
    const Swap swap = ResolveReplacement(writer, replacement);
    if (swap.old_disk != nullptr &&
        std::ranges::count(swaps, swap.old_disk, &Swap::old_disk) != 0) {
      throw Error(ErrorCode::kInvalidArgument,
                  fmt::format("{} is to be replaced twice", replacement.old_disk));
    }
    if (swap.new_disk == nullptr) paths.push_back(swap.new_path);
    swaps.push_back(swap);
  }
  for (const Swap& swap : swaps) {
    const Disk* there = swap.new_disk == nullptr ? writer.FindDisk(swap.new_path) : nullptr;
    if (there == nullptr || there == swap.old_disk || !there->number || there->label) continue;
    throw Error(ErrorCode::kRefused,
                fmt::format("{0} stands for another disk that is missing; replace that with "
                            "`--replace {0} {0}`",
                            swap.new_path));
  }
  CheckNewDisks(writer.context(), writer.survey(), paths);
  CheckRoom(writer, swaps);
  writer.WaiveQuorum();
  const uint32_t k = writer.root().geometry.k;
  if (writer.CountPresent() < k) {
    throw Error(ErrorCode::kUnavailable,
                fmt::format("rebuilding needs {} disks, and only {} are here; not usable: {}. "
                            "Nothing was changed; `weft get --salvage` reads what is left",
                            k, writer.CountPresent(), DescribeAbsent(writer.survey())));
  }
  const auto is_replaced = [&](catalog::DiskId id) {
    return std::ranges::count(swaps, FindMember(writer, id), &Swap::old_disk) != 0;
  };
  if (const auto& log = writer.root().log; log && std::ranges::all_of(log->disks, is_replaced))
    writer.GiveUpLostRecords();
  writer.RequireQuorum();
  return swaps;
}

// A dead disk hands its number to the new one, which then merely lacks its shards. A live one
// stays, and counts, until the last of its shards has moved.
void AdmitAll(PoolWriter& writer, std::vector<Swap>& swaps) {
  std::vector<std::optional<DiskNumber>> dead;
  for (const Swap& swap : swaps) {
    const bool is_dead = swap.new_disk == nullptr && !swap.old_disk->present;
    dead.push_back(is_dead ? swap.old_disk->number : std::nullopt);
  }
  for (size_t i = 0; i < swaps.size(); ++i) {
    Swap& swap = swaps[i];
    if (swap.new_disk != nullptr) continue;
    swap.new_disk = &Admit(writer, swap.new_path, dead[i]);
    writer.root().Find(*swap.new_disk->number)->rebuilding = true;
  }
  writer.SweepEverything();
  writer.Commit();
  for (Swap& swap : swaps) {
    // A fallback stays listed while the rebuild may need its shards.
    if (swap.old_disk == nullptr || IsFallback(writer.survey(), *swap.old_disk)) continue;
    if (!swap.old_disk->number) Unlist(writer, *swap.old_disk);
    const bool reused = std::ranges::count(swaps, swap.old_disk, &Swap::new_disk) != 0;
    if (!swap.old_disk->number || reused) swap.old_disk = nullptr;
  }
}

}  // namespace

MaintenanceReport Rebuild(Context& context, const std::string& pool_file,
                          const std::vector<Replacement>& replacements) {
  context.SetKeyUse(KeyUse::kIfAtHand);
  return RunWriter(context, pool_file, "rebuild", [&](PoolWriter& writer) {
    RefusePoolFileInOwnMount(context.files(), writer.survey().file);
    std::vector<Swap> swaps;
    if (!replacements.empty()) {
      swaps = CheckSwaps(writer, replacements);
      writer.Prepare();
      AdmitAll(writer, swaps);
    }
    // The swaps point to disks, so they do not outlast this turn.
    std::vector<Drain> drains;
    std::vector<std::string> fallbacks;
    for (const Swap& swap : swaps) {
      if (swap.old_disk == nullptr) continue;
      if (swap.old_disk->number) {
        drains.emplace_back(writer, *swap.old_disk, swap.new_disk->label->disk);
      } else {
        fallbacks.push_back(swap.old_disk->path);
      }
    }
    const bool may_repair = MayRepair(writer);
    std::set<DiskNumber> suspects;
    if (may_repair) {
      writer.Prepare();
      std::set<const Disk*> named;
      for (const Swap& swap : swaps) {
        if (swap.suspect) named.insert(swap.new_disk);
      }
      suspects = RenewSuspects(writer, named);
    } else {
      writer.EndTurn();
    }
    Repairer repairer(writer);
    Rebuilder rebuilder(repairer, std::move(suspects));
    rebuilder.RepairListed();
    bool all_moved = true;
    for (Drain& drain : drains) {
      if (may_repair) drain.CheckRoom();
      if (may_repair && drain.Run(repairer)) continue;
      all_moved = false;
      context.Warn(
          fmt::format("{} stays in the pool: some of its shards did not move", drain.path()));
    }
    rebuilder.RepairUnlisted();
    if (!may_repair) return repairer.Finish();
    for (const std::string& path : fallbacks) {
      Disk* fallback = writer.FindDisk(path);
      if (fallback != nullptr && !fallback->number) Unlist(writer, *fallback);
    }
    writer.segments().ForEach([&](const SegmentRecord& record) {
      if (record.layout.m >= writer.root().geometry.m) return;
      context.WarnOnce("restripe", "a change of k+m is unfinished; `weft restripe` finishes it");
    });
    if (all_moved) FinishRebuiltDisks(writer);
    return repairer.Finish();
  });
}

}  // namespace weft::pool
