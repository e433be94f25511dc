#include "pool/disks/new_disks.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "io/path.h"
#include "pool/disks/own_mount.h"
#include "weft/options.h"

namespace weft::pool {
namespace {

Error Unfit(const std::string& path, std::string_view why) {
  return {ErrorCode::kRefused, fmt::format("{} {}; nothing was changed", path, why)};
}

// The path of something in the directory that is neither litter nor allowed, or else empty.
std::string FindOccupant(io::FileSystem& files, const std::string& directory,
                         std::initializer_list<std::string_view> allowed = {}) {
  const auto names = io::ListNames(files, directory);
  if (names.status.code == ENOENT) return "";
  if (names.status.code == ENOTDIR) return directory;
  names.status.OrThrow(directory);
  for (const std::string& name : names.value) {
    if (!IsLitter(name) && std::ranges::count(allowed, name) == 0) return io::Join(directory, name);
  }
  return "";
}

// A label that cannot be read just now must not get a second one that differs.
Disk ProbeNewDisk(io::FileSystem& files, const std::string& path) {
  Disk disk = ProbeDisk(files, path);
  if (disk.label || disk.label_lost || disk.state != DiskState::kFailing) return disk;
  const auto shards = io::ListNames(files, disk.SegmentDirectory());
  const bool bare = shards.ok() && shards.value.empty();
  throw Error(
      ErrorCode::kIo,
      fmt::format("cannot read {}: {}{}", path, disk.detail,
                  bare ? ". It holds no shards; give another disk, or empty this one" : ""));
}

void CheckEmpty(io::FileSystem& files, const Survey& survey, const std::string& path) {
  const auto info = files.Stat(path, io::Links::kFollow);
  if (info.status.absent()) {
    const std::string parent = io::Parent(path);
    const auto above = files.Stat(parent, io::Links::kFollow);
    if (above.status.absent()) {
      throw Error(ErrorCode::kNotFound,
                  fmt::format("{} does not exist; mount or make it first", parent));
    }
    above.status.OrThrow(parent);
    if (above.value.type == io::FileType::kDirectory && !files.Stat(path, io::Links::kKeep).ok()) {
      return;
    }
  }
  info.status.OrThrow(path);
  if (info.value.type != io::FileType::kDirectory) throw Unfit(path, "is not a directory");

  Disk disk = ProbeNewDisk(files, path);
  std::string occupant = FindOccupant(files, disk.SegmentDirectory());
  const bool no_shards = occupant.empty();
  if (!disk.label) {
    if (occupant.empty()) occupant = FindOccupant(files, disk.CatalogDirectory());
    if (occupant.empty()) occupant = FindOccupant(files, disk.TableDirectory());
    if (occupant.empty()) {
      occupant = FindOccupant(
          files, path,
          {kCatalogDirectory, catalog::kTableDirectory, kSegmentDirectory, "label.partial"});
    }
    if (occupant.empty()) return;
    throw Unfit(path, "is not empty, and a new disk has to be: it holds " + occupant);
  }
  ReadHistory(files, disk);
  disk.catalog_status.OrThrow(disk.CatalogDirectory());
  if (!IsLabelled(survey, disk)) {
    if (no_shards && disk.history.roots.empty()) return;
    throw Unfit(path, fmt::format("is a disk of pool {} (`weft assemble` writes its pool file)",
                                  catalog::ToString(disk.label->pool)));
  }
  if (survey.root->Find(disk.label->disk) != nullptr) {
    throw Unfit(path, "is a disk of this pool already, or a copy of one");
  }
  if (no_shards) return;
  throw Unfit(path,
              "was a disk of this pool, and still holds shards. Listed in the pool file, it makes "
              "up for lost ones; empty it for reuse only once the pool is healthy");
}

// The directory itself, or the one in which it will be made.
std::string Existing(io::FileSystem& files, const std::string& path) {
  return files.Stat(path, io::Links::kFollow).status.absent() ? io::Parent(path) : path;
}

void WarnOfSharedDevices(Context& context, const std::vector<std::string>& old_paths,
                         const std::vector<std::string>& new_paths) {
  io::FileSystem& files = context.files();
  std::map<std::string, std::vector<std::string>> on_device;
  for (const auto* paths : {&old_paths, &new_paths}) {
    for (const std::string& path : *paths) {
      for (const std::string& device : files.DevicesOf(Existing(files, path)).value) {
        on_device[device].push_back(path);
      }
    }
  }
  for (const auto& [device, paths] : on_device) {
    if (paths.size() < 2 || std::ranges::count(new_paths, paths.back()) == 0) continue;
    const std::string last =
        paths.size() == 2 ? paths.back() : fmt::format("{} other disks", paths.size() - 1);
    const std::string warning =
        fmt::format("{} and {} are on the same device, so one failure can take {}", paths.front(),
                    last, paths.size() == 2 ? "both" : "them all");
    context.WarnOnce(warning, warning);  // A disk may lie on several devices.
  }
}

// A bare mount point lies on a file system that other disks are mounted on top of.
void WarnOfBareMountPoints(Context& context, const std::vector<std::string>& old_paths,
                           const std::vector<std::string>& new_paths) {
  io::FileSystem& files = context.files();
  const auto device = [&](const std::string& path) {
    const auto info = files.Stat(path, io::Links::kFollow);
    return info.ok() ? std::optional(info.value.identity.device) : std::nullopt;
  };
  std::map<uint64_t, std::string> underneath;  // The highest directory on each.
  std::map<uint64_t, size_t> disk_counts;
  for (const auto* paths : {&old_paths, &new_paths}) {
    for (const std::string& path : *paths) {
      std::string above = io::Resolve(files, Existing(files, path));
      const auto own = device(above);
      if (own) ++disk_counts[*own];
      while (own && above != "/") {
        above = io::Parent(above);
        if (const auto other = device(above); other && other != own) underneath[*other] = above;
      }
    }
  }
  for (const std::string& path : new_paths) {
    const auto own = device(Existing(files, path));
    if (!own || !underneath.contains(*own)) continue;
    // Where most disks are plain directories, that is by choice.
    if (catalog::IsMajority(disk_counts[*own], old_paths.size() + new_paths.size())) continue;
    context.Warn(
        fmt::format("{} is not mounted, unlike other disks of the pool: its shards will "
                    "fill the file system of {}",
                    path, underneath[*own]));
  }
}

}  // namespace

std::vector<std::string> CheckNewDisks(Context& context, const Survey& survey,
                                       const std::vector<std::string>& paths) {
  io::FileSystem& files = context.files();
  std::vector<std::string> old_paths;
  std::optional<io::Attributes> model;
  for (const Disk& disk : survey.disks) {
    if (disk.present) old_paths.push_back(disk.path);
    if (disk.present && !model) model = disk.model;
  }
  if (old_paths.size() + paths.size() > kMaxDisks) {
    throw Error(ErrorCode::kLimit, fmt::format("a pool has at most {} disks", kMaxDisks));
  }
  std::map<std::string, std::string> taken;  // As resolved, and as given.
  std::map<io::Identity, std::string> identities;
  for (const std::string& path : old_paths) taken[io::Resolve(files, path)] = path;
  std::vector<std::string> new_paths;
  for (const std::string& given : paths) {
    if (given.empty()) throw Error(ErrorCode::kInvalidArgument, "the path of a disk is empty");
    const std::string path = io::Absolute(files, given);
    // A new disk belongs to the owner of the pool, whoever adds it.
    files.watch().Add(path).model = model;
    files.watch().Add(
        io::Parent(path));  // It is asked and synced too, and usually on the same drive.
    const std::string real = io::Resolve(files, path);
    const auto info = files.Stat(path, io::Links::kFollow);
    const auto twice = [&](const std::string& other) {
      return Error(ErrorCode::kInvalidArgument,
                   fmt::format("{} and {} are the same directory, or one is inside the other",
                               other, given));
    };
    for (const auto& [other_real, other] : taken) {
      if (io::IsWithin(real, other_real) || io::IsWithin(other_real, real)) throw twice(other);
    }
    if (info.ok() && !identities.try_emplace(info.value.identity, given).second) {
      throw twice(identities[info.value.identity]);
    }
    if (io::IsWithin(survey.file.path, real)) throw Unfit(given, "would hold the pool file");
    const auto mount = FindOwnMount(files, survey.file.id, Existing(files, path));
    if (mount && mount->is_certain) throw Unfit(given, "is in a mount of this pool");
    taken[real] = given;
    new_paths.push_back(path);
  }
  FormatPoolFile({.disks = new_paths});
  for (const std::string& path : new_paths) CheckEmpty(files, survey, path);
  WarnOfSharedDevices(context, old_paths, new_paths);
  WarnOfBareMountPoints(context, old_paths, new_paths);
  return new_paths;
}

void WarnIfAnyoneCanRead(Context& context, const Survey& survey) {
  if (survey.root && survey.root->encryption) return;
  io::FileSystem& files = context.files();
  const io::ShortDeadline deadline(files);
  const auto is_open = [&](const Disk& disk) {
    for (std::string path = io::Resolve(files, disk.CatalogDirectory());; path = io::Parent(path)) {
      const auto info = files.Stat(path, io::Links::kFollow);
      if (!info.ok() || (info.value.attributes.mode & 01) == 0) return false;
      if (path == "/") return true;
    }
  };
  const auto open = std::ranges::find_if(
      survey.disks, [&](const Disk& disk) { return disk.present && is_open(disk); });
  if (open == survey.disks.end()) return;
  context.Warn(fmt::format(
      "any user can read all files of this pool from its disks, whatever their modes. To prevent "
      "that, run `chmod -R go= DISK` for each disk, such as {}; `weft init --private` makes a pool "
      "so",
      open->path));
}

Disk LabelNewDisk(io::FileSystem& files, const catalog::PoolId& pool, const std::string& path) {
  Disk disk = ProbeNewDisk(files, path);
  if (!disk.label || disk.label->pool != pool) {
    if (disk.label) Wipe(files, disk).OrThrow(path);
    disk.label = {pool, catalog::DiskId{files.Random()}};
  }
  WriteLabels(files, path, *disk.label).OrThrow("cannot label " + path);
  ReadHistory(files, disk);
  disk.present = true;
  return disk;
}

}  // namespace weft::pool
