#include "pool/state/devices.h"

#include <gtest/gtest.h>

#include "pool/state/space.h"

namespace weft::pool {
namespace {

using Groups = std::vector<size_t>;

TEST(Devices, TieDisksTogetherDirectlyOrThroughOthers) {
  EXPECT_EQ(GroupByDevice({{"a"}, {"b"}, {"c"}}), (Groups{0, 1, 2}));
  EXPECT_EQ(GroupByDevice({{"a"}, {"b"}, {"a"}}), (Groups{0, 1, 0}));
  EXPECT_EQ(GroupByDevice({{"a"}, {"b"}, {"c"}, {"a", "b"}}), (Groups{0, 0, 2, 0}));
  EXPECT_EQ(GroupByDevice({{}, {}}), (Groups{0, 1}));
}

TEST(Devices, AreLostTheLargestFirst) {
  struct Case {
    Groups groups;
    size_t needed;
    int tolerated;
  };
  for (const auto& [groups, needed, tolerated] : std::vector<Case>{{{0, 1, 2, 3, 4, 5}, 4, 2},
                                                                   {{0, 1, 2, 0, 1, 2}, 4, 1},
                                                                   {{0, 1, 2, 3, 3, 3}, 4, 0},
                                                                   {{0, 0, 0}, 1, 0},
                                                                   {{0, 0, 1}, 1, 1},
                                                                   {{0}, 2, 0},
                                                                   {{}, 1, 0}}) {
    EXPECT_EQ(CountTolerableGroups(groups, needed), tolerated) << testing::PrintToString(groups);
  }
}

TEST(Devices, FoldersOnOneAreRankedByWhatTheyHoldWhateverOthersWriteMeanwhile) {
  const auto rooms = SpaceMap::ShareOut({
      {.used_bytes = 10, .space = {.total_bytes = 9000, .free_bytes = 8000}},
      {.used_bytes = 10, .space = {.total_bytes = 9000, .free_bytes = 4000}},
      {.used_bytes = 30, .space = {.total_bytes = 9000, .free_bytes = 8800}},
      {.used_bytes = 0, .space = {.total_bytes = 500, .free_bytes = 400}},  // Under a quota.
  });
  EXPECT_EQ(rooms[1].emptiness, rooms[0].emptiness);
  EXPECT_EQ(rooms[2].emptiness, rooms[0].emptiness - 20);
  EXPECT_LT(rooms[3].emptiness, rooms[2].emptiness);
  EXPECT_EQ(rooms[1].free_bytes, 1000);
}

}  // namespace
}  // namespace weft::pool
