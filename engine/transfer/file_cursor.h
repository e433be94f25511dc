#pragma once

#include <cstdint>
#include <span>

#include "pool/state/open_pool.h"

namespace weft::transfer {

// Queues one range of a file.
void Want(segment::RangeReader& reader, const catalog::FileRecord& record, ByteRange range);

// Throws kRefused for what is not a file.
catalog::FileRecord GetRegularFile(pool::OpenPool& pool, std::string_view name);

// Reads a file at any offset. While reads follow one another it reads further and further ahead.
class FileCursor {
 public:
  FileCursor(pool::OpenPool& pool, std::string_view name);

  const Entry& entry() const { return record_.entry; }

  // As FileReader::Borrow.
  std::span<const uint8_t> Borrow(uint64_t offset, size_t max_bytes);

 private:
  void Restart(uint64_t offset);

  catalog::FileRecord record_;
  segment::RangeReader reader_;
  segment::Piece piece_;    // The last one that the reader gave,
  uint64_t piece_end_ = 0;  // and where it ends in the file.
  uint64_t wanted_end_ = 0;
  uint64_t run_start_ = 0;
};

}  // namespace weft::transfer
