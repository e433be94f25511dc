// One disk: the files on it, and what a look at it shows.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/election.h"
#include "catalog/segment_record.h"
#include "io/file_system.h"

namespace weft::pool {

using catalog::DiskNumber;
using catalog::ShardKey;
using segment::SegmentId;
using segment::ShardIndex;

inline constexpr std::string_view kCatalogDirectory = "catalog";
inline constexpr std::string_view kSegmentDirectory = "segments";
inline constexpr std::array<std::string_view, 2> kLabelFiles = {"label", "catalog/label"};

// In the catalog directory while files may exist that nothing refers to.
inline constexpr std::string_view kUnsweptMarker = "unswept";

struct Disk {
  std::string path;    // Absolute.
  bool listed = true;  // In the pool file.

  // From the disk itself.
  std::optional<catalog::Label> label;
  bool label_lost = false;  // It has files, and its labels are absent, damaged or at odds.
  io::Status label_status;  // Why there is no label, if reading one failed.
  std::optional<io::Attributes> model;  // Of its catalog directory: new files take after it.
  io::Status catalog_status;
  catalog::History history;
  std::set<std::string, std::less<>> catalog_names;

  // From the winning root.
  std::optional<DiskNumber> number;  // The member that is here, or should be.
  bool present = false;              // That member is here.
  catalog::Standing standing = catalog::Standing::kBlank;

  // Why it is not present, or cannot be used.
  DiskState state = DiskState::kMissing;
  std::string detail;

  io::Status write_failure;  // The first in this run.

  bool writable() const { return present && catalog_status.ok() && write_failure.ok(); }

  // Not ok if the survey gave it up.
  io::Status unanswered() const {
    const io::Status status = label ? catalog_status : label_status;
    return status.unanswered() ? status : io::Status{};
  }

  std::string CatalogDirectory() const;
  std::string SegmentDirectory() const;
  std::string TableDirectory() const;
  std::string RootPath(catalog::CommitRef commit) const;
  std::string ShardPath(SegmentId segment, ShardIndex shard) const;
};

std::vector<std::string> PathsOf(const std::vector<Disk*>& disks);

// Reads the labels, in parallel. Without one, `state` and `detail` say what is there in its place.
// From now on, calls on these paths have a deadline.
std::vector<Disk> ProbeDisks(io::FileSystem& files, const std::vector<std::string>& paths);
Disk ProbeDisk(io::FileSystem& files, const std::string& path);

// Lists the catalog directory.
void ReadHistory(io::FileSystem& files, Disk& disk);
void ReadHistories(io::FileSystem& files, const std::vector<Disk*>& disks);  // In parallel.

// Whether file systems and desktops leave this name on any disk. It does not make one occupied.
bool IsLitter(std::string_view name);

// Makes those of a disk's three directories that are absent, durably.
io::Status EnsureDirectories(io::FileSystem& files, const std::string& path);

// Makes the directories, and writes both labels. Durable on return.
io::Status WriteLabels(io::FileSystem& files, const std::string& path, const catalog::Label& label);

// Takes the catalog and the labels off a disk that holds no shards.
io::Status Wipe(io::FileSystem& files, const Disk& disk);

// The segment's id, a dot and the shard's index.
std::string ShardFileName(SegmentId segment, ShardIndex shard);

struct ShardListing {
  io::Status status;
  std::vector<ShardKey> shards;       // Sorted.
  std::vector<std::string> partials;  // Unfinished shard files.
};
ShardListing ListShards(io::FileSystem& files, const Disk& disk);

// The same in any order, for a caller that keeps them in less memory.
io::Status VisitShards(io::FileSystem& files, const Disk& disk, std::vector<std::string>& partials,
                       const std::function<void(const ShardKey&)>& visit);

struct TableListing {
  io::Status status;
  std::set<catalog::TableId> tables;
  std::vector<std::string> partials;  // Unfinished table files.
};
TableListing ListTables(io::FileSystem& files, const Disk& disk);

}  // namespace weft::pool
