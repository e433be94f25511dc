#include "pool/state/health.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "io/calls.h"
#include "io/path.h"
#include "pool/state/absence.h"
#include "pool/state/devices.h"
#include "pool/state/jobs.h"
#include "pool/state/log_reader.h"
#include "pool/state/pool_reader.h"
#include "pool/state/space.h"
#include "pool/state/space_use.h"
#include "weft/options.h"

namespace weft::pool {
namespace {

size_t CountCurrent(OpenPool& pool) {
  return static_cast<size_t>(std::ranges::count_if(pool.disks(), [](const Disk& disk) {
    return disk.writable() && disk.standing == catalog::Standing::kCurrent;
  }));
}

bool HasAllTables(OpenPool& pool, const Disk& disk) {
  return std::ranges::all_of(pool.root().Tables(), [&](const catalog::TableRef& table) {
    return pool.files().Stat(io::Join(disk.path, table.Path()), io::Links::kFollow).ok();
  });
}

// Until a majority has the newest root, losing the disks that do brings an earlier one back. Gives
// how many disks the worst segment of those may lose.
int ToleranceOfFallbacks(OpenPool& pool, const Inventory& inventory) {
  int tolerates = static_cast<int>(kMaxDisks);
  if (catalog::IsMajority(CountCurrent(pool), pool.root().members.size())) return tolerates;
  std::set<catalog::CommitRef> heads;
  for (const Disk& disk : pool.disks()) {
    const bool waiting = std::ranges::count(disk.history.pending, pool.root().commit) != 0;
    if (waiting && !disk.history.roots.empty()) heads.insert(disk.history.roots.back());
  }
  for (const catalog::CommitRef head : heads) {
    const auto root = ReadRoot(pool.files(), pool.survey(), head);
    if (!root) continue;
    try {
      catalog::Catalog(pool.store(), *root).segments().ForEach([&](const SegmentRecord& record) {
        const auto sound = static_cast<int>(inventory.CountSound(record));
        tolerates = std::min(tolerates, sound - static_cast<int>(record.layout.k));
      });
    } catch (const Error& error) {
      // The writer has finished meanwhile, and has removed that generation.
      if (error.code() != ErrorCode::kDataLoss) throw;
    }
  }
  return tolerates;
}

// The physical devices of the disks that are present.
class DeviceMap {
 public:
  explicit DeviceMap(OpenPool& pool) {
    std::vector<DiskNumber> numbers;
    std::vector<std::string> paths;
    for (const Disk& disk : pool.disks()) {
      if (!disk.present) continue;
      numbers.push_back(*disk.number);
      paths.push_back(disk.path);
    }
    std::vector<std::vector<std::string>> devices;
    for (auto& answer :
         io::AskEach(pool.files(), paths, [](io::FileSystem&files, const std::string&path) {
           return files.DevicesOf(path).value;
         })) {
      devices.push_back(std::move(answer.value));
    }
    const std::vector<size_t> groups = GroupByDevice(devices);
    for (size_t i = 0; i < numbers.size(); ++i) {
      disks_[numbers[i]] = {fmt::to_string(fmt::join(devices[i], "+")), groups[i]};
      shared_ = shared_ || groups[i] != i;
    }
  }

  const std::string& Name(DiskNumber disk) const { return disks_.at(disk).first; }

  // How many devices may be lost, so that `needed` of these disks are left.
  int Tolerates(const std::vector<DiskNumber>& numbers, size_t needed) const {
    if (!shared_) return static_cast<int>(numbers.size()) - static_cast<int>(needed);
    std::vector<size_t> groups(numbers.size());
    std::ranges::transform(numbers, groups.begin(),
                           [&](DiskNumber disk) { return disks_.at(disk).second; });
    return CountTolerableGroups(std::move(groups), needed);
  }

 private:
  std::map<DiskNumber, std::pair<std::string, size_t>> disks_;  // With the group.
  bool shared_ = false;
};

bool IsDenied(const Disk& disk) {
  return disk.label_status.denied() || disk.catalog_status.denied();
}

void JudgeDisk(OpenPool& pool, const Disk& disk, const Inventory& inventory, const SpaceMap& space,
               DiskStatus& status) {
  const SpaceMap::Room* room = space.Find(*disk.number);
  const catalog::Member& member = *pool.root().Find(*disk.number);
  const bool others_writable = std::ranges::any_of(space.rooms(), [](const SpaceMap::Room& other) {
    return other.status.ok() && !other.read_only;
  });
  const auto set = [&](DiskState state, std::string detail) {
    status.state = state;
    status.detail = std::move(detail);
  };
  // A commit that is under way, or was cut short, has told nobody anything yet.
  const bool caught_in_commit =
      std::ranges::count(disk.history.pending, pool.root().commit) != 0 &&
      !catalog::IsMajority(CountCurrent(pool), pool.root().members.size());
  if (!disk.present) {
    set(disk.state, disk.detail);
  } else if (!disk.writable()) {
    set(DiskState::kFailing, disk.detail);
  } else if (const io::Status listed = inventory.status(*disk.number); !listed.ok()) {
    set(DiskState::kFailing, "its shard files: " + listed.Message());
    status.denied = listed.denied();
  } else if (room != nullptr && room->status.unanswered()) {
    set(DiskState::kFailing, room->status.Message());
  } else if (status.read_only && others_writable) {
    set(DiskState::kFailing, "it is mounted read-only");
  } else if (!member.failure.empty()) {
    set(DiskState::kFailing, "its last write failed: " + member.failure);
  } else if (disk.label_lost) {
    set(DiskState::kFailing, "its labels are damaged; `weft scrub` restores them");
  } else if (disk.standing == catalog::Standing::kAhead) {
    set(DiskState::kFailing, "its newest root cannot be read");
  } else if (member.rebuilding) {
    set(DiskState::kRebuilding, "`weft rebuild` has not finished");
  } else if (disk.standing != catalog::Standing::kCurrent && !caught_in_commit) {
    set(DiskState::kStale, "it has missed commits");
  } else if (!HasAllTables(pool, disk)) {
    set(DiskState::kStale, "it lacks part of the catalog");
  } else if (status.absent_shards != 0) {
    set(DiskState::kStale,
        fmt::format("{} shard files are absent or flawed", status.absent_shards));
  } else {
    set(DiskState::kOk, "");
  }
}

std::optional<int64_t> TimeOfLastCommit(OpenPool& pool) {
  for (const Disk& disk : pool.disks()) {
    if (!disk.writable()) continue;
    const auto root = pool.files().Stat(disk.RootPath(pool.root().commit), io::Links::kFollow);
    if (root.ok()) return root.value.attributes.mtime.seconds;
  }
  return std::nullopt;
}

// What the drives say now counts for more than what the root remembers.
void DescribeDrives(OpenPool& pool, PoolStatus& status) {
  const std::vector<io::Drive> drives = IdentifyDrives(pool.files(), PathsOf(pool.WritableDisks()));
  auto drive = drives.begin();
  for (size_t i = 0; i < status.disks.size(); ++i) {
    const Disk& disk = pool.disks()[i];
    DiskStatus& described = status.disks[i];
    if (disk.writable() && *drive++ != io::Drive()) {
      described.model = drive[-1].model;
      described.serial = drive[-1].serial;
    }
    const bool is_out =
        IsOut(disk) || (described.state == DiskState::kFailing && !described.denied);
    if (described.id.empty() || !is_out) continue;
    described.absent_since = pool.root().Find(*disk.number)->absent_since;
    if (!described.absent_since) described.absent_since = TimeOfLastCommit(pool);
  }
}

}  // namespace

PoolStatus Assess(OpenPool& pool, const Inventory& inventory) {
  const catalog::Root& root = pool.root();
  PoolStatus status{.id = catalog::ToString(root.pool),
                    .k = static_cast<int>(root.geometry.k),
                    .m = static_cast<int>(root.geometry.m),
                    .generation = root.commit.generation,
                    .files = root.files,
                    .stored_bytes = root.stored_bytes,
                    .last_scrub = root.last_scrub,
                    .format = root.format(),
                    .snapshots = root.snapshots,
                    .settings = root.settings_in_effect()};
  if (root.encryption) status.cipher = root.encryption->cipher;
  status.is_replica = root.is_replica();
  status.is_receiving =
      status.is_replica && root.replication->progress.value_or(catalog::ReplicaProgress()).target !=
                               catalog::SnapshotId{};
  std::map<DiskNumber, uint64_t> absent;
  const int surplus_disks = static_cast<int>(pool.CountPresent()) - status.k;
  int tolerates = std::min({status.m, surplus_disks, ToleranceOfFallbacks(pool, inventory)});
  const DeviceMap devices(pool);
  std::vector<DiskNumber> holders;
  for (const Disk& disk : pool.disks()) {
    if (disk.present) holders.push_back(*disk.number);
  }
  int tolerates_devices = devices.Tolerates(holders, root.geometry.k);
  // What may not be looked at is not known to be damaged.
  const bool denied = std::ranges::any_of(pool.disks(), [&](const Disk& disk) {
    return disk.number &&
           (IsDenied(disk) || (disk.present && inventory.status(*disk.number).denied()));
  });
  bool damaged = false;
  bool unreadable = false;
  const auto count = [&](const SegmentRecord& record) {
    holders.clear();
    for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
      if (inventory.Has(record, shard) && !record.shards[shard].flawed) {
        holders.push_back(record.shards[shard].disk);
      } else {
        ++absent[record.shards[shard].disk];
      }
    }
    const uint32_t k = record.layout.k;
    const auto sound = static_cast<int>(holders.size());
    tolerates_devices = std::min(tolerates_devices, devices.Tolerates(holders, k));
    tolerates = std::min(tolerates, sound - static_cast<int>(k));
    damaged = damaged || record.damaged;
    unreadable = unreadable || (sound < static_cast<int>(k) && inventory.CountExisting(record) < k);
    ++status.segments;
  };
  try {
    pool.segments().ForEach(count);
    status.catalog_damaged = pool.catalog().HasLostPages();
  } catch (const catalog::LostPage&) {
    status.catalog_damaged = true;
  }
  if (const auto& log = pool.survey().log) {
    tolerates = std::min(tolerates, static_cast<int>(log->sound_copies) - 1);
    damaged = damaged || (!log->is_complete() && !denied);
  }
  damaged = damaged || status.catalog_damaged;

  const SpaceMap space(pool);
  status.free_known = std::ranges::all_of(space.rooms(), &SpaceMap::Room::known);
  if (status.free_known) status.free_bytes = space.Capacity(WritableGeometry(pool), Reserve::kKeep);
  bool all_ok = true;
  holders.clear();  // Now, those of the catalog.
  for (const Disk& disk : pool.disks()) {
    DiskStatus& described =
        status.disks.emplace_back(DiskStatus{disk.path, disk.state, disk.detail});
    const catalog::Member* member = disk.number ? pool.root().Find(*disk.number) : nullptr;
    if (member == nullptr) continue;
    described.id = catalog::ToString(member->id);
    described.used_bytes = member->used_bytes;
    described.errors = member->errors;
    described.absent_shards = absent[member->number];
    described.denied = IsDenied(disk);
    described.model = member->drive.model;
    described.serial = member->drive.serial;
    if (disk.present) described.device = devices.Name(member->number);
    if (const auto* room = space.Find(member->number)) {
      described.free_bytes = room->known ? room->free_bytes : 0;
      described.free_known = room->known;
      described.read_only = room->read_only;
    }
    JudgeDisk(pool, disk, inventory, space, described);
    all_ok = all_ok && described.state == DiskState::kOk;
    const bool has_catalog =
        described.state == DiskState::kOk ||
        (disk.present && disk.standing == catalog::Standing::kCurrent && HasAllTables(pool, disk));
    if (has_catalog) holders.push_back(member->number);
  }
  tolerates = std::min(tolerates, static_cast<int>(holders.size()) - 1);
  status.tolerates = damaged ? 0 : std::max(tolerates, 0);
  status.tolerates_devices =
      std::clamp(std::min(tolerates_devices, devices.Tolerates(holders, 1)), 0, status.tolerates);
  status.state = surplus_disks < 0 || (unreadable && denied) ? PoolState::kUnavailable
                 : damaged || unreadable                     ? PoolState::kDamaged
                 : all_ok && status.tolerates == status.m    ? PoolState::kHealthy
                                                             : PoolState::kDegraded;
  return status;
}

PoolStatus Describe(OpenPool& pool) {
  PoolStatus status = Assess(pool);
  DescribeDrives(pool, status);
  try {
    CountSpace(pool, status);
  } catch (const catalog::LostPage&) {
    status.catalog_damaged = true;
    if (status.state != PoolState::kUnavailable) status.state = PoolState::kDamaged;
  }
  for (JobRecord& job : ListJobs(pool.files(), pool.survey())) {
    status.jobs.push_back({std::move(job.command), job.pid, job.done_bytes, job.total_bytes});
  }
  if (const auto& scrub = pool.root().unfinished_scrub) {
    status.unfinished_scrub = {scrub->started_seconds, scrub->done_bytes, scrub->total_bytes,
                               scrub->fault_count, scrub->repaired_count};
  }
  return status;
}

PoolStatus Status(Context& context, const std::string& pool_file) {
  if (context.key_use() == KeyUse::kRequired) context.SetKeyUse(KeyUse::kIfGiven);
  Generation pinned = Pin(context, pool_file);
  if (pinned.survey.root) {
    PoolReader pool(context, std::move(pinned));
    pool.WarnIfUnproven();
    return Describe(pool);
  }
  PoolStatus status{.id = catalog::ToString(pinned.survey.file.id)};
  for (const Disk& disk : pinned.survey.disks) {
    status.disks.push_back(
        {.path = disk.path, .state = disk.state, .detail = disk.detail, .denied = IsDenied(disk)});
  }
  return status;
}

}  // namespace weft::pool
