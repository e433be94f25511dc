#ifndef WEFT_LIVE_REMOVED_FILE_H_
#define WEFT_LIVE_REMOVED_FILE_H_

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "live/lanes.h"

namespace weft::live {

// An open file that another writer has removed. It has its records in memory and its shard files
// open, so it needs no pin, and holds back the space of its own segments alone. As a tree, it has
// that one inode. Any thread may call it.
class RemovedFile final : public catalog::Tree {
 public:
  // Null if that takes more shard files than `most_files`, too much memory, or a disk that is late.
  static std::shared_ptr<RemovedFile> Of(const LaneSetup& setup, const Located& file,
                                         size_t most_files);

  RemovedFile(const LaneSetup& setup, const Located& file);

  const catalog::Inode& inode() const { return inode_; }
  uint64_t snapshot() const { return snapshot_; }
  size_t shard_files() const { return shard_files_; }

  // Less the bytes past its end. Nothing if some cannot be read. Reads take turns.
  std::optional<std::vector<uint8_t>> Read(ByteRange range);

  std::optional<catalog::Inode> Find(catalog::InodeId id) override;
  std::optional<catalog::Child> LookUp(catalog::InodeId, std::string_view) override { return {}; }
  void List(catalog::InodeId, std::string_view,
            const std::function<bool(const catalog::Child&)>&) override {}
  void ForEachExtent(const catalog::Inode& file, ByteRange range,
                     const std::function<bool(const catalog::FileExtent&)>& visit) override;
  void ForEachAttribute(
      const catalog::Inode& inode,
      const std::function<bool(std::string_view, std::string_view)>& visit) override;
  std::optional<std::string> FindAttribute(const catalog::Inode& inode,
                                           std::string_view name) override;
  std::vector<catalog::InodeId> Parents(const catalog::Inode&) override { return {}; }
  bool has_occupants() const override { return false; }
  void ForEachOccupant(segment::SegmentId, catalog::InodeId,
                       const std::function<bool(const catalog::Occupant&)>&) override {}

 private:
  bool OpenShards(pool::OpenPool& pool, size_t most_files);

  const catalog::Inode inode_;
  const uint64_t snapshot_;
  const catalog::AttributeMap attributes_;
  std::vector<catalog::FileExtent> extents_;  // They name the segments that had their bytes.
  size_t shard_files_ = 2;                    // Its queue of requests counts as some.

  std::mutex mutex_;
  Lane lane_;
  std::map<segment::SegmentId, std::shared_ptr<segment::ShardSet>> shards_;
};

}  // namespace weft::live

#endif  // WEFT_LIVE_REMOVED_FILE_H_
