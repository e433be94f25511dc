#pragma once

#include <map>
#include <optional>
#include <vector>

#include "transfer/put_session.h"

namespace weft::transfer {

// Finds out whether a stored file is as good as its source. A check of a large file calls
// PutSession::Step, and fails if the file changes meanwhile.
class StoredCheck {
 public:
  explicit StoredCheck(PutSession& session) : session_(session) {}

  // None of its segments is known to be damaged, and each has k shard files. No data is read.
  bool IsSound(const Inode& stored);

  // It can be read, and `file` starts with the same bytes.
  bool HasSameBytes(const Inode& stored, const io::FileRef& file);

 private:
  bool ForEachWindow(const Inode& stored, size_t max_extents, uint64_t max_bytes,
                     const std::function<bool(const std::vector<FileExtent>&)>& visit);
  void ForgetEarlierTurns();
  bool IsSound(segment::SegmentId extent_id);
  std::optional<std::span<const uint8_t>> Read(const io::FileRef& file, ByteRange range);
  bool IsZero(const io::FileRef& file, ByteRange range);
  bool Matches(const io::FileRef& file, const FileExtent& extent);

  PutSession& session_;
  uint64_t epoch_ = 0;
  std::map<segment::SegmentId, bool> sound_;
  std::optional<segment::RangeReader> reader_;
  io::BufferRef buffer_;
};

}  // namespace weft::transfer
