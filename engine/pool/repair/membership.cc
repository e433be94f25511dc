#include "pool/repair/membership.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/path.h"
#include "pool/disks/new_disks.h"
#include "pool/disks/own_mount.h"
#include "pool/repair/operations.h"
#include "pool/repair/repairer.h"

namespace weft::pool {
namespace {

// Forgets which member a path stood for.
void Disown(Disk& disk) {
  disk.number.reset();
  disk.present = false;
}

}  // namespace

Disk& Admit(PoolWriter& writer, const std::string& given, std::optional<DiskNumber> dead) {
  io::FileSystem& files = writer.files();
  const std::string path = io::Absolute(files, given);
  std::vector<catalog::Member>& members = writer.root().members;
  PoolFile& file = writer.survey().file;
  writer.LockNewDisk(path);
  Disk fresh = LabelNewDisk(files, file.id, path);
  fresh.number = dead.value_or(DiskNumber{
      static_cast<uint32_t>(std::ranges::max(members, {}, &catalog::Member::number).number) + 1});
  if (dead) {
    Disown(writer.DiskOf(*dead));
    catalog::Member& member = *writer.root().Find(*dead);
    member = {*dead, fresh.label->disk, path, true, {}, {}, member.used_bytes};
  } else {
    members.push_back({*fresh.number, fresh.label->disk, path});
  }

  Disk* place = writer.FindDisk(path);
  if (place == nullptr || !place->listed) {
    file.disks.push_back(WrittenPath(files, file, given));
    place = &writer.disks().emplace_back();
  } else {
    fresh.path = place->path;
    // Another member that is missing went by this path, and needs an entry of its own now.
    if (place->number) {
      writer.disks().push_back({.path = writer.root().Find(*place->number)->path,
                                .listed = false,
                                .number = place->number,
                                .detail = "it is not in the pool file"});
    }
  }
  WritePoolFile(files, file);
  return *place = std::move(fresh);
}

void Retire(PoolWriter& writer, Disk& disk) {
  if (writer.sweeper().pinned()) {
    writer.Commit();
    writer.SweepBehindReaders();
  }
  std::erase_if(writer.root().members,
                [&](const catalog::Member& member) { return member.number == disk.number; });
  writer.SweepEverything();
  writer.Commit();
  Disown(disk);
  Unlist(writer, disk);
}

void Unlist(PoolWriter& writer, Disk& disk) {
  io::FileSystem& files = writer.files();
  const bool retired = IsLabelled(writer.survey(), disk) && disk.write_failure.ok() &&
                       writer.root().Find(disk.label->disk) == nullptr;
  if (retired && !Wipe(files, disk).ok()) {
    writer.context().Warn(
        fmt::format("{} still holds files of the pool; keep them until it is healthy and its "
                    "readers have finished",
                    disk.path));
  }
  disk.label.reset();
  disk.history = {};
  writer.PointStore();
  if (!std::exchange(disk.listed, false)) return;
  PoolFile& file = writer.survey().file;
  const auto written = std::ranges::find_if(file.disks, [&](const std::string& path) {
    return DiskPath(files, file, path) == disk.path;
  });
  if (written != file.disks.end()) file.disks.erase(written);
  WritePoolFile(files, file);
}

MaintenanceReport AddDisks(Context& context, const std::string& pool_file,
                           const std::vector<std::string>& disks) {
  context.SetKeyUse(KeyUse::kIfAtHand);
  return RunWriter(context, pool_file, "add-disk", [&](PoolWriter& writer) {
    RefusePoolFileInOwnMount(context.files(), writer.survey().file);
    writer.RequireQuorum();
    std::vector<std::string> paths;
    for (const std::string& path : disks) {
      const Disk* known = writer.FindDisk(path);
      if (known == nullptr || !known->number) {
        paths.push_back(path);
      } else if (!known->present) {
        throw Error(ErrorCode::kRefused,
                    fmt::format("{0} stands for a disk that is missing; if that is gone, run `weft "
                                "rebuild --replace {0} {0}`",
                                path));
      } else if (writer.root().Find(*known->number)->used_bytes != 0) {
        throw Error(ErrorCode::kRefused, fmt::format("{} is a disk of this pool already", path));
      } else {
        // An interrupted run may have got this far.
        context.Warn(fmt::format("{} is in the pool already", path));
      }
    }
    if (writer.root().members.size() + paths.size() > kMaxDisks) {
      throw Error(ErrorCode::kLimit, fmt::format("a pool has at most {} disks", kMaxDisks));
    }
    CheckNewDisks(context, writer.survey(), paths);
    writer.Prepare();
    for (const std::string& path : paths) Admit(writer, path, std::nullopt);
    return Repairer(writer).Finish();
  });
}

}  // namespace weft::pool
