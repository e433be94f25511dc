// Sorts out a heap of files by what their headers say.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "segment/shard_set.h"

namespace weft::loose {

inline constexpr std::string_view kLooseShardSuffix = ".weft";

// FILE.NN.weft
std::string LooseShardName(std::string_view file, segment::ShardIndex shard);

struct Gathered {
  segment::Layout layout;
  std::string name;  // Of the original file, as far as the shards' names tell.
  uint32_t mode = 0;
  std::vector<std::vector<std::string>> copies;  // By shard, the longest first.
  std::vector<std::string> directories;          // Listed ones.
  std::vector<std::string> absent;               // Listed paths where no file is.
  std::vector<std::string> unknown;              // Listed files that are no shards.

  std::shared_ptr<segment::ShardSet> Open() const;
};

// Takes the shards of the one segment that most of the files belong to, and warns of the others.
// With fewer than k of them, throws kDataLoss unless `any_count`.
Gathered Gather(Context& context, const std::vector<std::string>& paths, bool any_count);

}  // namespace weft::loose
