#pragma once

#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/catalog.h"
#include "pool/disks/survey.h"
#include "segment/range_reader.h"

namespace weft::pool {

using catalog::SegmentRecord;

// The winner. Throws kUnavailable if there is none, and kRefused for a survey of another pool.
const catalog::Root& RequireRoot(const Survey& survey, const catalog::PoolId& pool);

// The disks of a pool with one generation of its catalog: what readers and writers share.
class OpenPool {
 public:
  // Throws kUnavailable if the survey found no root.
  OpenPool(Context& context, Survey survey, std::shared_ptr<catalog::PageCache> cache = nullptr);
  OpenPool(const OpenPool&) = delete;

  Context& context() const { return context_; }
  io::FileSystem& files() const { return context_.files(); }
  Survey& survey() { return survey_; }
  std::deque<Disk>& disks() { return survey_.disks; }
  catalog::TableStore& store() { return store_; }
  catalog::Catalog& catalog() { return catalog_; }
  catalog::Root& root() { return catalog_.root(); }
  catalog::Tree& tree() { return catalog_.tree(); }
  catalog::SegmentTable& segments() { return catalog_.segments(); }

  // The disk that is this member, or stands for it. Throws if there is no such member.
  Disk& DiskOf(DiskNumber number);

  // By its path or its id. Null if there is none.
  Disk* FindDisk(const std::string& path_or_id);

  // The directories of the disks. Throws kRefused if a user's `path` lies in one of them.
  std::set<io::Identity> DisksOutside(const std::string& path);

  std::vector<Disk*> WritableDisks();
  size_t CountPresent() const;
  size_t CountWritable() const;

  // Whether enough disks are here to prove that this generation is the latest.
  bool HasQuorum() { return pool::HasQuorum(survey_, root()); }

  // By the id of its shard files. Throws if there is none.
  SegmentRecord GetSegment(SegmentId id);

  // Shards beyond those of the record, up to `m`, are absent.
  std::shared_ptr<segment::ShardSet> OpenShards(const SegmentRecord& record, uint32_t m = 0);

  // The same without its frames, so only for its stored bytes.
  std::shared_ptr<segment::ShardSet> OpenShardFiles(const SegmentRecord& record, uint32_t m = 0);

  // That of a new segment, if it gets frames. The salt is left for the packer to fill in.
  std::optional<segment::Framing> NewFraming(uint8_t least_level = 0);

  // Nothing unless those bytes are in the log.
  std::optional<segment::Piece> Recall(const segment::Extent& extent) const;

  // It warns once of each disk that it has to work around.
  segment::RangeReader NewReader();

  // Has the catalog read from the disks that are current now.
  void PointStore();

  // Goes on from another survey. Uncommitted changes are dropped.
  void Reload(Survey survey);

 private:
  Context& context_;
  Survey survey_;
  catalog::TableStore store_;
  catalog::Catalog catalog_;
};

}  // namespace weft::pool
