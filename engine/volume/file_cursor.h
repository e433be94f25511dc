#pragma once

#include <cstdint>
#include <deque>
#include <span>

#include "catalog/paths.h"
#include "pool/state/open_pool.h"

namespace weft::volume {

// Throws kNotFound, or kRefused for what is not a file.
catalog::NamedInode GetRegularFile(catalog::Tree& tree, std::string_view name);

// Reads a file at any offset. While reads follow one another it reads further and further ahead.
// The tree must not change meanwhile.
class FileCursor {
 public:
  FileCursor(pool::OpenPool& pool, catalog::Tree& tree, const catalog::NamedInode& file);

  const Entry& entry() const { return entry_; }

  // As FileReader::Borrow.
  std::span<const uint8_t> Borrow(uint64_t offset, size_t max_bytes);

 private:
  void Restart(uint64_t offset);
  void Want(uint64_t end);
  void TakeNextPiece();

  catalog::Tree* tree_;
  catalog::Inode file_;
  Entry entry_;
  segment::RangeReader reader_;
  std::deque<ByteRange> wanted_;  // The parts of the file that the reader has yet to give.
  segment::Piece piece_;          // The last one that it gave,
  uint64_t piece_end_ = 0;        // and where that ends in the file.
  uint64_t wanted_end_ = 0;
  uint64_t run_start_ = 0;
};

}  // namespace weft::volume
