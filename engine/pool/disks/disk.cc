#include "pool/disks/disk.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "io/path.h"

namespace weft::pool {
namespace {

// Takes the suffix off, if it is there.
bool StripPartial(std::string_view& name) {
  if (!name.ends_with(io::kPartialSuffix)) return false;
  name.remove_suffix(io::kPartialSuffix.size());
  return true;
}

std::optional<ShardKey> ParseShardFileName(std::string_view name) {
  if (name.size() < 19 || name.size() > 20 || name[16] != '.') return std::nullopt;
  const auto id = catalog::ParseId(name.substr(0, 16));
  ShardIndex shard = 0;
  const char* end = name.data() + name.size();
  if (!id || std::from_chars(&name[17], end, shard).ptr != end) return std::nullopt;
  return ShardKey{SegmentId{*id}, shard};
}

void DescribeUnlabelled(io::FileSystem& files, Disk& disk) {
  const auto names = io::ListNames(files, disk.path);
  const bool empty = std::ranges::all_of(names.value, IsLitter);
  if (!names.ok()) {
    disk.state = names.status.absent() ? DiskState::kMissing : DiskState::kFailing;
    disk.detail = names.status.Message();
  } else if (empty) {
    disk.detail = "an empty directory; is the disk mounted?";
  } else {
    disk.state = DiskState::kForeign;
    disk.detail = "it holds files, and no weft label";
  }
}

Disk ReadLabels(io::FileSystem& files, const std::string& path) {
  Disk disk{path};
  std::vector<catalog::Label> labels;
  bool reachable = true;
  for (const std::string_view name : kLabelFiles) {
    const std::string label_path = io::Join(disk.path, name);
    const auto bytes = io::ReadFile(files, label_path, catalog::kMaxLabelFileBytes);
    if (const auto label = catalog::DecodeLabel(bytes.value, label_path)) labels.push_back(*label);
    if (bytes.status.absent()) continue;
    const bool read = bytes.ok() || bytes.status.code == EFBIG;
    reachable = reachable && read;
    if (!read) disk.label_status = bytes.status;
    disk.state = DiskState::kFailing;
    disk.detail = read ? "its labels are damaged" : bytes.status.Message();
  }
  // Of two that differ, one is a stray write, and nothing here tells which.
  if (!labels.empty() && labels.front() == labels.back()) {
    disk = {.path = path, .label = labels.front()};
    const auto info = files.Stat(disk.CatalogDirectory(), io::Links::kFollow);
    if (info.ok() && info.value.type == io::FileType::kDirectory)
      disk.model = info.value.attributes;
    return disk;
  }
  if (disk.detail.empty()) DescribeUnlabelled(files, disk);
  disk.label_lost = reachable && disk.state != DiskState::kMissing;
  return disk;
}

}  // namespace

bool IsLitter(std::string_view name) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"lost+found", ".zfs", "aquota.user", "aquota.group", ".Trash", ".directory",  // Linux
       ".DS_Store", ".Trashes", ".fseventsd", ".Spotlight-V100", ".TemporaryItems",  // macOS
       ".DocumentRevisions-V100", ".VolumeIcon.icns", ".metadata_never_index",
       "System Volume Information", "$RECYCLE.BIN", "Thumbs.db", "desktop.ini"});  // Windows
  return std::ranges::count(kNames, name) != 0 || name.starts_with(".Trash-") ||
         name.starts_with("._");
}

std::string Disk::CatalogDirectory() const { return io::Join(path, kCatalogDirectory); }

std::string Disk::SegmentDirectory() const { return io::Join(path, kSegmentDirectory); }

std::string Disk::TableDirectory() const { return io::Join(path, catalog::kTableDirectory); }

std::string Disk::RootPath(catalog::CommitRef commit) const {
  return io::Join(CatalogDirectory(), catalog::RootFileName(commit));
}

std::string Disk::ShardPath(SegmentId segment, ShardIndex shard) const {
  return io::Join(SegmentDirectory(), ShardFileName(segment, shard));
}

std::vector<Disk> ProbeDisks(io::FileSystem& files, const std::vector<std::string>& paths) {
  std::vector<Disk> disks;
  for (auto& [status, disk] : io::AskEach(files, paths, &ReadLabels)) {
    if (!status.ok()) {
      disk.path = paths[disks.size()];
      disk.label_status = status;
      disk.state = DiskState::kFailing;
      disk.detail = status.Message();
    }
    if (disk.model) files.watch().Add(disk.path).model = disk.model;
    disks.push_back(std::move(disk));
  }
  return disks;
}

Disk ProbeDisk(io::FileSystem& files, const std::string& path) {
  return std::move(ProbeDisks(files, {path}).front());
}

void ReadHistory(io::FileSystem& files, Disk& disk) {
  disk.history = {};
  disk.catalog_names.clear();
  const io::Status status = files.List(
      disk.CatalogDirectory(), [&](std::string_view name) { disk.catalog_names.emplace(name); });
  disk.catalog_status = status.code == ENOENT ? io::Status{} : status;
  for (std::string_view name : disk.catalog_names) {
    auto& commits = StripPartial(name) ? disk.history.pending : disk.history.roots;
    if (const auto commit = catalog::ParseRootFileName(name)) commits.push_back(*commit);
  }
}

io::Status EnsureDirectories(io::FileSystem& files, const std::string& path) {
  io::Status status;
  for (const auto name : {kCatalogDirectory, catalog::kTableDirectory, kSegmentDirectory}) {
    if (status.ok()) status = io::EnsureDirectory(files, io::Join(path, name));
  }
  return status;
}

std::vector<std::string> PathsOf(const std::vector<Disk*>& disks) {
  std::vector<std::string> paths(disks.size());
  std::ranges::transform(disks, paths.begin(), &Disk::path);
  return paths;
}

void ReadHistories(io::FileSystem& files, const std::vector<Disk*>& disks) {
  auto answers =
      io::AskEach(files, PathsOf(disks), [](io::FileSystem& asked, const std::string& path) {
        Disk disk{path};
        ReadHistory(asked, disk);
        return disk;
      });
  for (size_t i = 0; i < disks.size(); ++i) {
    auto& [status, found] = answers[i];
    disks[i]->catalog_status = status.ok() ? found.catalog_status : status;
    disks[i]->history = std::move(found.history);
    disks[i]->catalog_names = std::move(found.catalog_names);
  }
}

io::Status WriteLabels(io::FileSystem& files, const std::string& path,
                       const catalog::Label& label) {
  io::Status status = io::EnsureDirectory(files, path);
  // An earlier run may have made it, and been killed before the sync. The parent is named
  // through the disk, which gives the call that disk's deadline.
  if (status.ok()) status = io::Wait(files, io::StartDirectorySync(files, io::Join(path, "..")));
  if (status.code == EACCES && files.Stat(path, io::Links::kFollow).ok()) status = {};
  if (status.ok()) status = EnsureDirectories(files, path);
  for (const std::string_view name : kLabelFiles) {
    if (status.ok()) status = io::WriteFile(files, io::Join(path, name), catalog::Encode(label));
  }
  return status;
}

io::Status Wipe(io::FileSystem& files, const Disk& disk) {
  io::Status first;
  const auto remove = [&](const std::string& path) {
    const io::Status status = first.ok() ? files.Remove(path) : first;
    if (!status.absent()) first = status;
  };
  remove(disk.SegmentDirectory());
  for (const std::string& directory : {disk.CatalogDirectory(), disk.TableDirectory()}) {
    for (const std::string& name : io::ListNames(files, directory).value) {
      remove(io::Join(directory, name));
    }
    remove(directory);
  }
  if (first.ok()) first = io::Wait(files, io::StartDirectorySync(files, disk.path));
  remove(io::Join(disk.path, kLabelFiles[0]));
  return first.ok() ? io::Wait(files, io::StartDirectorySync(files, disk.path)) : first;
}

std::string ShardFileName(SegmentId segment, ShardIndex shard) {
  return fmt::format("{}.{:02}", ToString(segment), shard);
}

io::Status VisitShards(io::FileSystem& files, const Disk& disk, std::vector<std::string>& partials,
                       const std::function<void(const ShardKey&)>& visit) {
  const io::Status status = files.List(disk.SegmentDirectory(), [&](std::string_view name) {
    std::string_view stem = name;
    const bool partial = StripPartial(stem);
    const auto key = ParseShardFileName(stem);
    if (key && partial) partials.emplace_back(name);
    if (key && !partial) visit({key->segment, key->shard, disk.number.value_or(DiskNumber{})});
  });
  return status.code == ENOENT ? io::Status{} : status;
}

ShardListing ListShards(io::FileSystem& files, const Disk& disk) {
  ShardListing listing;
  listing.status = VisitShards(files, disk, listing.partials,
                               [&](const ShardKey& key) { listing.shards.push_back(key); });
  std::ranges::sort(listing.shards);
  return listing;
}

TableListing ListTables(io::FileSystem& files, const Disk& disk) {
  TableListing listing;
  listing.status = files.List(disk.TableDirectory(), [&](std::string_view name) {
    std::string_view stem = name;
    const bool partial = StripPartial(stem);
    const auto id = catalog::ParseTableFileName(stem);
    if (id && partial) listing.partials.emplace_back(name);
    if (id && !partial) listing.tables.insert(*id);
  });
  if (listing.status.code == ENOENT) listing.status = {};
  return listing;
}

}  // namespace weft::pool
