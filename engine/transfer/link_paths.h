#pragma once

#include <optional>
#include <string>

#include "catalog/inode.h"
#include "io/file_system.h"
#include "transfer/number_map.h"

namespace weft::transfer {

// Where get has written each file that has several names. Once the paths take a few MiB, they move
// to a file with no name in `directory`.
class LinkPaths {
 public:
  LinkPaths(io::FileSystem& files, std::string directory, size_t memory_bytes)
      : files_(files), directory_(std::move(directory)), memory_bytes_(memory_bytes) {}

  void Set(catalog::InodeId inode, const std::string& path);

  // Throws if that file cannot be read.
  std::optional<std::string> Find(catalog::InodeId inode);

 private:
  bool Spill();

  io::FileSystem& files_;
  std::string directory_;
  size_t memory_bytes_;
  NumberMap places_;  // The offset of the path, and in the low bits its length.
  io::FileRef writing_;
  io::FileRef reading_;
  uint64_t spilled_bytes_ = 0;
  std::string recent_;  // What follows those bytes.
};

}  // namespace weft::transfer
