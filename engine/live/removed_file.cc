#include "live/removed_file.h"

#include <algorithm>

#include "base/copy.h"
#include "io/disk_watch.h"

namespace weft::live {
namespace {

constexpr size_t kMaxRemovedExtents = 65536;

}  // namespace

std::shared_ptr<RemovedFile> RemovedFile::Of(const LaneSetup& setup, const Located& file,
                                             size_t most_files) {
  auto removed = std::make_shared<RemovedFile>(setup, file);
  if (removed->shard_files_ > most_files) return nullptr;
  std::vector<catalog::FileExtent>& extents = removed->extents_;
  file.tree.ForEachExtent(file.inode, catalog::kWholeFile, [&](const catalog::FileExtent& extent) {
    extents.push_back({extent.offset, file.pool.segments().Locate(extent.stored)});
    return extents.size() <= kMaxRemovedExtents;
  });
  return extents.size() <= kMaxRemovedExtents && removed->OpenShards(file.pool, most_files)
             ? removed
             : nullptr;
}

RemovedFile::RemovedFile(const LaneSetup& setup, const Located& file)
    : inode_(file.inode),
      snapshot_(file.snapshot),
      attributes_(file.tree.Attributes(file.inode)),
      lane_(setup) {}

bool RemovedFile::OpenShards(pool::OpenPool& pool, size_t most_files) {
  for (const catalog::FileExtent& extent : extents_) {
    std::shared_ptr<segment::ShardSet>& shards = shards_[extent.stored.segment];
    if (shards) continue;
    shards = pool.OpenShards(pool.GetSegment(extent.stored.segment));
    shard_files_ += shards->layout().shards();
    if (shard_files_ > most_files) return false;
  }
  for (const pool::Disk& disk : pool.disks()) lane_.files->watch().Add(disk.path);
  const io::ShortDeadline deadline(*lane_.files);
  for (const auto& [id, shards] : shards_) {
    if (!shards->fallbacks().empty()) return false;
    for (segment::ShardIndex shard = 0; shard < shards->layout().shards(); ++shard) {
      segment::ShardFile& file = (*shards)[shard];
      if (!file.Open(lane_.context) && !file.status().absent()) return false;
    }
  }
  return true;
}

std::optional<std::vector<uint8_t>> RemovedFile::Read(ByteRange range) {
  range.offset = std::min(range.offset, inode_.size);
  range.length = std::min(range.length, inode_.size - range.offset);
  const std::vector<catalog::FileExtent> extents = Extents(inode_, range);
  std::vector<uint8_t> bytes(range.length);
  const std::lock_guard lock(mutex_);
  segment::RangeReader reader(
      lane_.context, [this](segment::SegmentId id) { return shards_.at(id); },
      [](segment::ShardSet&, const segment::ShardFault&) {});
  for (const catalog::FileExtent& extent : extents) reader.Want(extent.stored);
  for (const catalog::FileExtent& extent : extents) {
    for (uint64_t offset = extent.offset; offset < extent.end();) {
      const segment::Piece piece = reader.Next();
      if (piece.lost) return std::nullopt;
      base::Copy(piece.bytes, std::span(bytes).subspan(offset - range.offset).data());
      offset += piece.bytes.size();
    }
  }
  return bytes;
}

std::optional<catalog::Inode> RemovedFile::Find(catalog::InodeId id) {
  return id == inode_.id ? std::optional(inode_) : std::nullopt;
}

void RemovedFile::ForEachExtent(const catalog::Inode&, ByteRange range,
                                const std::function<bool(const catalog::FileExtent&)>& visit) {
  auto extent = std::ranges::upper_bound(extents_, range.offset, {}, &catalog::FileExtent::end);
  for (; range.length != 0 && extent != extents_.end() && extent->offset < range.end(); ++extent) {
    if (!visit(extent->Within(range))) return;
  }
}

void RemovedFile::ForEachAttribute(
    const catalog::Inode&, const std::function<bool(std::string_view, std::string_view)>& visit) {
  for (const auto& [name, value] : attributes_) {
    if (!visit(name, value)) return;
  }
}

std::optional<std::string> RemovedFile::FindAttribute(const catalog::Inode&,
                                                      std::string_view name) {
  const auto found = attributes_.find(name);
  return found == attributes_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace weft::live
