#include "pool/repair/verdict.h"

#include <gtest/gtest.h>

#include <sstream>

namespace weft::pool {
namespace {

using catalog::DiskNumber;
using catalog::SegmentRecord;

// A record with k = 2 is the number of each shard's disk, with "!" if it is flawed; then "damaged".
SegmentRecord ParseRecord(const std::string& text) {
  SegmentRecord record;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    record.damaged = word == "damaged";
    if (record.damaged) break;
    record.shards.push_back(
        {DiskNumber{static_cast<uint32_t>(word[0] - '0')}, word.ends_with('!')});
  }
  record.layout.k = 2;
  record.layout.m = static_cast<uint32_t>(record.shards.size()) - 2;
  return record;
}

// A word for each shard: "-" nothing known, "c" checked, "f" has a flaw, "u" has a fault that
// cannot be repaired, "wN" written to disk N, "xN" writing there failed.
std::vector<ShardEvidence> ParseShards(const std::string& text) {
  std::vector<ShardEvidence> shards;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    ShardEvidence& shard = shards.emplace_back();
    for (const char letter : word) {
      if (letter == 'c') shard.checked = true;
      if (letter == 'f') shard.finding = Finding::kFlaw;
      if (letter == 'u') shard.finding = Finding::kUnrepairable;
      if (letter == 'w') shard.writing = Writing::kDone;
      if (letter == 'x') shard.writing = Writing::kFailed;
      if (letter >= '0' && letter <= '9')
        shard.written_to = DiskNumber{static_cast<uint32_t>(letter - '0')};
    }
  }
  return shards;
}

TEST(Judge, DecidesEachRowOfTheTable) {
  struct Row {
    const char* what;
    const char* before;
    const char* shards;
    Evidence evidence;
    const char* after;
  };
  const Evidence lost{.lost = true};
  const Evidence away{.lost = true, .too_few_files = true};
  const Evidence lower{.lower_m = 1};
  const std::vector<Row> rows = {
      {"nothing is learnt", "0 1! 2", "- - -", {}, "0 1! 2"},
      {"a full check clears a flaw", "0 1! 2", "c c c", {}, "0 1 2"},
      {"but not on an absent disk", "0 1! 2", "c - c", {}, "0 1! 2"},
      {"a flaw that is left is kept", "0 1 2", "c cf c", {}, "0 1! 2"},
      {"also one that was met in passing", "0 1 2", "f - -", {}, "0! 1 2"},
      {"a repair clears it", "0 1! 2", "- fw1 -", {}, "0 1 2"},
      {"an absent file shows in a listing", "0 1 2", "c cu c", {}, "0 1 2"},
      {"a failed write may have taken the name", "0 1 2", "- ux1 -", {}, "0 1! 2"},
      {"a move", "0 1! 2", "- w5 -", {}, "0 5 2"},
      {"a failed move leaves the old file", "0 1 2", "- x5 -", {}, "0 1 2"},
      {"and its flaw", "0 1 2", "- fx5 -", {}, "0 1! 2"},
      {"m rises", "0 1 2", "- - - w5 w6", {}, "0 1 2 5 6"},
      {"only up to the first failure", "0 1 2", "- - - x5 w6", {}, "0 1 2"},
      {"m falls", "0 1 2 3", "c c c c", lower, "0 1 2"},
      {"whatever is wrong with what goes", "0 1 2 3", "c c c cf", lower, "0 1 2"},
      {"or was repaired", "0 1 2 3", "cfw0 c c -", lower, "0 1 2"},
      {"not past a flaw", "0 1 2 3", "c c cf c", lower, "0 1 2! 3"},
      {"an absent file", "0 1 2 3", "cu c c c", lower, "0 1 2 3"},
      {"an absent disk", "0 1 2 3", "c - c c", lower, "0 1 2 3"},
      {"or a lost stripe", "0 1 2 3", "c c c c", {.lost = true, .lower_m = 1}, "0 1 2 3 damaged"},
      {"a lost stripe is damage", "0 1 2", "cu cu c", lost, "0 1 2 damaged"},
      {"missing disks are not", "0 1 2", "c - -", away, "0 1 2"},
      {"nor do they end it", "0 1 2 damaged", "c - -", {.too_few_files = true}, "0 1 2 damaged"},
      {"damage ends when all can be read", "0 1 2 damaged", "c cfw1 c", {}, "0 1 2"},
      {"files not read then may have holes", "0 1 2 damaged", "c w1 -", {}, "0 1 2!"},
  };
  for (Row row : rows) {
    row.evidence.shards = ParseShards(row.shards);
    EXPECT_TRUE(Judge(ParseRecord(row.before), row.evidence) == ParseRecord(row.after)) << row.what;
  }
}

}  // namespace
}  // namespace weft::pool
