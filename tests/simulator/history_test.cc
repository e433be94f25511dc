#include "tests/simulator/history.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <iostream>

namespace weft::simulator {
namespace {

uint64_t Setting(const char* name, uint64_t otherwise) {
  const char* value = std::getenv(name);
  return value == nullptr ? otherwise : std::stoull(value);
}

// In parts, so that the cores share them.
class Histories : public testing::TestWithParam<uint64_t> {};
constexpr uint64_t kParts = 4;

void RunPart(uint64_t part, uint64_t usual_count, Focus focus) {
  const uint64_t first_seed = Setting("WEFT_FIRST_SEED", 0);
  const uint64_t count = Setting("WEFT_HISTORIES", usual_count / (WEFT_SANITIZED ? 10 : 1));
  Tally tally;
  int failures = 0;
  for (uint64_t i = part; i < count && failures < 5; i += kParts) {
    const std::string story = RunHistory(first_seed + i, tally, focus);
    ++tally["histories"];
    if (story.empty()) continue;
    ++failures;
    ADD_FAILURE() << "WEFT_HISTORIES=1 WEFT_FIRST_SEED=" << first_seed + i << "\n" << story;
  }
  for (const auto& [event, times] : tally) std::cout << event << ": " << times << "\n";
}

TEST_P(Histories, LoseNothingWithinTheBudgetAndInventNothingPastIt) {
  RunPart(GetParam(), 800, Focus::kEverything);
}

TEST_P(Histories, OfTheVolumeShowOneInstantAfterACrash) {
  RunPart(GetParam(), 1000, Focus::kVolume);
}

INSTANTIATE_TEST_SUITE_P(Seeded, Histories, testing::Range(uint64_t{0}, kParts));

TEST(History, IsTheSameForTheSameSeed) {
  std::array<Tally, 2> tallies;
  for (Tally& tally : tallies) {
    for (uint64_t seed = 0; seed < 10; ++seed) RunHistory(seed, tally);
  }
  EXPECT_EQ(tallies[0], tallies[1]);
}

}  // namespace
}  // namespace weft::simulator
