#include "pool/commit/turn.h"

#include <algorithm>
#include <utility>

#include "io/calls.h"
#include "pool/commit/locking.h"

namespace weft::pool {
namespace {

constexpr io::Duration kProbeInterval = std::chrono::milliseconds(25);

}  // namespace

// The roots that readers hold, and the files of running commands, are no sign of a crash.
bool HasLeftovers(const Disk& disk) {
  return disk.standing != catalog::Standing::kCurrent ||
         std::ranges::any_of(disk.catalog_names, [](const std::string& name) {
           return name == kUnsweptMarker || name.ends_with(io::kPartialSuffix);
         });
}

Turn::Turn(OpenPool& pool, std::vector<io::FileRef> locks)
    : has_quorum(pool.HasQuorum()),
      voters(pool.root().members),
      pool_(pool),
      locks_(std::move(locks)),
      started_(pool.files().Now()) {
  for (const Disk* disk : pool.WritableDisks()) {
    if (!HasLeftovers(*disk)) copies.Trust(*disk);
  }
}

void Turn::RemoveUnreferenced() {
  for (const ShardKey& key : std::exchange(unreferenced, {})) {
    const auto disk = std::ranges::find(pool_.disks(), key.disk, &Disk::number);
    if (disk != pool_.disks().end()) pool_.files().Remove(disk->ShardPath(key.segment, key.shard));
  }
}

bool Turn::OthersWait() {
  const io::Duration now = pool_.files().Now();
  if (now < next_probe_) return others_wait_;
  next_probe_ = now + std::min(kProbeInterval, pool_.context().limits().turn);
  return others_wait_ = IsAnyoneWaiting(pool_.files(), pool_.survey());
}

bool Turn::HasHadItsShare() const {
  return pool_.files().Now() - started_ >= pool_.context().limits().turn;
}

std::vector<Disk*> Turn::FindMovedDisks() {
  std::vector<Disk*> present;
  for (Disk& disk : pool_.disks()) {
    if (disk.present) present.push_back(&disk);
  }
  const auto answers = io::AskEach(pool_.files(), PathsOf(present),
                                   [](io::FileSystem& files, const std::string& path) {
                                     return files.Stat(path, io::Links::kFollow);
                                   });
  std::vector<Disk*> moved;
  for (size_t i = 0; i < present.size(); ++i) {
    if (!answers[i].ok() || !answers[i].value.ok()) continue;
    const io::Identity now = answers[i].value.value.identity;
    if (directories_.try_emplace(present[i]->label->disk, now).first->second != now) {
      moved.push_back(present[i]);
    }
  }
  return moved;
}

}  // namespace weft::pool
