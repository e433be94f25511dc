// What the catalog should say of a segment after work on its shard files. No I/O.
#pragma once

#include <cstdint>
#include <vector>

#include "catalog/segment_record.h"

namespace weft::pool {

enum class Finding : uint8_t {
  kNothing,
  kUnrepairable,  // The file is absent, or wrong only where the stripe is lost.
  kFlaw,          // It has bytes that are wrong and can be put right.
};

enum class Writing : uint8_t { kNotTried, kFailed, kDone };

struct ShardEvidence {
  bool checked = false;  // Every byte of the file was asked for.
  Finding finding = Finding::kNothing;
  Writing writing = Writing::kNotTried;
  catalog::DiskNumber written_to{};
};

struct Evidence {
  std::vector<ShardEvidence> shards;  // More than the record has where m is being raised.
  bool lost = false;                  // Some stripe could not be read.
  bool too_few_files = false;         // Fewer than k shard files can be reached.
  uint32_t lower_m = 0;  // If not 0, the m to keep, once all that stays is known to be sound.
};

catalog::SegmentRecord Judge(catalog::SegmentRecord record, const Evidence& evidence);

}  // namespace weft::pool
