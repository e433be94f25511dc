// Makes a sound file tree of what is left around lost pages.
//
// Where a lost page had a newer value of a key, the older value counts again. A file whose inode
// is gone loses its names. One whose names are gone, or whose extents are incomplete or may be of
// two versions, goes into the directory "lost+found", so that no name leads to wrong bytes.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "catalog/segment_table.h"
#include "weft/reports.h"

namespace weft::catalog {

inline constexpr std::string_view kLostAndFound = "lost+found";

struct MendedTree {
  // As in the root, and in the origins' records.
  uint64_t files = 0;
  uint64_t stored_bytes = 0;
  uint64_t orphans = 0;
  std::map<SegmentId, uint64_t> live_bytes;

  std::vector<std::string> lost_names;
  uint64_t found_inodes = 0;  // In lost+found.
  uint64_t older_inodes = 0;  // A lost page may have changed or deleted these.

  // One line about the last two, or nothing.
  std::string Describe() const;
};

// It changes the stack in memory, and has it skip lost pages.
MendedTree MendTree(Stack& stack, const SegmentTable& segments, uint64_t& next_inode);

}  // namespace weft::catalog
