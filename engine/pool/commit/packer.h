#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "pool/commit/pool_writer.h"
#include "pool/state/space.h"
#include "segment/encoder.h"

namespace weft::pool {

using catalog::FileExtent;
using segment::Extent;

struct PackOptions {
  bool degraded = false;  // Go on with as few as k disks, whatever min-parity is.
  Reserve reserve = Reserve::kKeep;
  bool may_expand = false;  // See KeepCompressed.
};

// Packs bytes end to end into new segments, at the pool's k+m. It lasts for one turn at most.
//
// When a disk fails and k+m others are left, its shards are made again on those, from the shards
// that were written. Each way to append adds what it wrote to `extents`, at `offset` in the file.
// A segment in which the tree has no extent by the next commit is dropped.
class Packer {
 public:
  // Throws kUnavailable with too few writable disks; else prepares the writer.
  Packer(PoolWriter& writer, const PackOptions& options);

  // Has a large file start at an aligned offset, so that it can bypass the cache both ways.
  void AlignFor(uint64_t file_bytes);

  // Says how long the file is that comes next. In a pool with disks for several segments, a long
  // one fills them in turns, so that all disks work while it is written, and while it is read.
  void SpreadFor(uint64_t file_bytes);

  // For a copy of that segment's bytes. If compression has shrunk them and is off now, it is used
  // all the same from here on, unless they may expand: a copy that is to free space must not take
  // more.
  void KeepCompressed(const SegmentRecord& record);

  // Never empty. Fill its start, then Append. Throws kNoSpace unless HasRoom.
  std::span<uint8_t> Room();
  bool HasRoom();
  void Append(size_t bytes, uint64_t offset, std::vector<FileExtent>& extents);

  // As Encoder::GiveUpRoom, so that a commit need not wait for whoever fills Room().
  io::BufferRef GiveUpRoom() { return encoder_.GiveUpRoom(); }

  // Copies all the bytes in.
  void Append(std::span<const uint8_t> bytes, uint64_t offset, std::vector<FileExtent>& extents);

  // As Encoder::AppendFrom, for at most Room().size() bytes. `offset` is also where they are read.
  io::RequestRef AppendFrom(io::FileRef file, size_t bytes, uint64_t offset,
                            std::vector<FileExtent>& extents);

  // Makes sure that what comes next goes into one segment, however long a segment usually is. The
  // function gives its length if it starts at that offset. False if the disks lack the room.
  bool KeepTogether(const std::function<uint64_t(uint64_t start)>& length);

  // Both within a segment that has been begun: the place of the next byte, and zeros that no file
  // has.
  Extent position() const { return {encoder_.id(), {encoder_.length(), 0}}; }
  void Pad(uint64_t bytes);

  // Whether the segment cannot be read from the disks before a Flush.
  bool IsUnflushed(SegmentId id) const { return unflushed_.contains(id); }

  // For a caller that places segments and fills batches by itself. See Encoder::AppendBatch.
  void BeginSegment(SegmentId id, Placement placement);
  std::shared_ptr<const segment::Encoded> AppendBatch(SegmentId id, io::BufferRef buffer,
                                                      size_t bytes, bool ends_segment);

  // Ends the segment, and makes all of them durable and known to the catalog.
  void Flush();

  // Whether so much is waiting that it is time to commit: an interrupted run then loses little, and
  // memory stays bounded.
  bool CommitIsDue();

  bool has_uncommitted() const { return uncommitted_bytes_ != 0 || !unflushed_.empty(); }

  // Flushes, and commits. Gives what PoolWriter::Commit does.
  std::vector<SegmentId> Commit(CommitOptions options = {});

  // How many more disks the worst segment so far can lose.
  uint32_t tolerates() const { return tolerates_; }

 private:
  void RequireDisks() const;
  SpaceMap& Space();
  Placement Place();
  void BeginOwnSegment(Placement placement);
  void Charge(uint64_t length, int64_t sign);
  void EndSegment();
  void ResumeWaiting();
  void ReplaceFailedShards(SegmentRecord& record);
  void Extend(size_t bytes, uint64_t offset, std::vector<FileExtent>& extents);

  PoolWriter& writer_;
  PackOptions options_;
  segment::Geometry geometry_;
  uint32_t required_disks_;
  std::optional<SpaceMap> space_;
  std::map<SegmentId, std::vector<DiskNumber>> unflushed_;
  uint8_t kept_level_ = 0;
  size_t tracks_ = 1;
  std::deque<SegmentId> waiting_;  // Begun, and set aside.
  uint64_t run_start_ = 0;         // Where the current segment was taken up.
  uint64_t uncommitted_bytes_ = 0;
  uint64_t commit_factor_ = 1;
  uint32_t tolerates_;
  segment::Encoder encoder_;
};

// What to add to a refusal, if k disks at least are writable.
std::string AdviceOnLessParity(const catalog::Root& root, size_t writable);

// Throws kUnavailable unless that many disks are writable.
void RequireWritable(OpenPool& pool, uint32_t disks, std::string_view more_advice = {});

}  // namespace weft::pool
