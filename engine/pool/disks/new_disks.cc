#include "pool/disks/new_disks.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/calls.h"
#include "io/path.h"
#include "weft/options.h"

namespace weft::pool {
namespace {

Error Unfit(const std::string& path, std::string_view why) {
  return {ErrorCode::kRefused, fmt::format("{} {}; nothing was changed", path, why)};
}

bool HoldsOnly(io::FileSystem& files, const std::string& directory,
               std::initializer_list<std::string_view> allowed) {
  const auto names = io::ListNames(files, directory);
  if (names.status.code == ENOENT) return true;
  if (names.status.code == ENOTDIR) return false;
  names.status.OrThrow(directory);
  return std::ranges::all_of(
      names.value, [&](const std::string& name) { return std::ranges::count(allowed, name) != 0; });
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
  const bool no_shards = HoldsOnly(files, disk.SegmentDirectory(), {});
  if (!disk.label) {
    if (no_shards && HoldsOnly(files, disk.CatalogDirectory(), {}) &&
        HoldsOnly(files, disk.TableDirectory(), {}) &&
        HoldsOnly(files, path,
                  {"lost+found", kCatalogDirectory, catalog::kTableDirectory, kSegmentDirectory,
                   "label.partial"})) {
      return;
    }
    throw Unfit(path, "is not empty, and a new disk has to be");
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

void WarnOfSharedDevices(Context& context, const std::vector<std::string>& old_paths,
                         const std::vector<std::string>& new_paths) {
  std::map<uint64_t, std::string> first_on_device;
  for (const auto* paths : {&old_paths, &new_paths}) {
    for (const std::string& path : *paths) {
      auto info = context.files().Stat(path, io::Links::kFollow);
      if (!info.ok()) info = context.files().Stat(io::Parent(path), io::Links::kFollow);
      const auto [first, added] = first_on_device.try_emplace(info.value.identity.device, path);
      if (added || paths == &old_paths) continue;
      context.WarnOnce("device " + first->second,
                       fmt::format("{} and {} are on the same device, so one failure can take both",
                                   first->second, path));
    }
  }
}

}  // namespace

std::vector<std::string> CheckNewDisks(Context& context, const Survey& survey,
                                       const std::vector<std::string>& paths) {
  io::FileSystem& files = context.files();
  std::vector<std::string> old_paths;
  for (const Disk& disk : survey.disks) {
    if (disk.present) old_paths.push_back(disk.path);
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
    const std::string real = io::Resolve(files, given);
    const auto info = files.Stat(given, io::Links::kFollow);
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
    taken[real] = given;
    new_paths.push_back(io::Absolute(files, given));
  }
  FormatPoolFile({.disks = new_paths});
  for (const std::string& path : new_paths) CheckEmpty(files, survey, path);
  WarnOfSharedDevices(context, old_paths, new_paths);
  return new_paths;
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
