#pragma once

#include "base/bytes.h"
#include "io/file_system.h"

namespace weft::catalog {

// One copy of a table, open for reading. Each call on a disk passes through another thread, so
// pages that are asked for in the order of the file are read many at once.
class TableFile {
 public:
  TableFile() = default;
  explicit TableFile(io::FileRef file) : file_(std::move(file)) {}

  // Fewer bytes at the end of the file.
  io::Result<base::Bytes> Read(io::FileSystem& files, ByteRange place);

  // Drops what it has read ahead.
  void Distrust() { ahead_ = {}; }

 private:
  io::FileRef file_;
  uint64_t last_end_ = 0;
  uint64_t ahead_offset_ = 0;
  base::Bytes ahead_;
};

}  // namespace weft::catalog
