#include "volume/retention.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

namespace weft::volume {
namespace {

using testing::ElementsAre;

// Every six hours from Sunday, 1 December 2024, to the Wednesday 38 days later. Gives those that
// are kept as hours from the first.
std::vector<int64_t> KeptHours(const SnapshotOptions& options) {
  constexpr int64_t kFirst = 1733011200;
  std::vector<Timestamp> times;
  for (int64_t hour = 0; hour <= int64_t{38} * 24; hour += 6)
    times.push_back({kFirst + hour * 3600});
  const std::vector<bool> kept = ChooseKept(times, options);
  std::vector<int64_t> chosen;
  for (size_t i = 0; i < times.size(); ++i) {
    if (kept[i]) chosen.push_back((times[i].seconds - kFirst) / 3600);
  }
  return chosen;
}

TEST(Retention, KeepsTheNewestOfEachPeriodThatHasOne) {
  EXPECT_EQ(KeptHours({}).size(), 153U);
  EXPECT_THAT(KeptHours({.keep = 2}), ElementsAre(906, 912));
  EXPECT_THAT(KeptHours({.keep_hourly = 3}), ElementsAre(900, 906, 912));
  EXPECT_THAT(KeptHours({.keep_daily = 3}), ElementsAre(882, 906, 912));
  // Sundays at 18:00. The week over the new year is one.
  EXPECT_THAT(KeptHours({.keep_weekly = 3}), ElementsAre(28 * 24 + 18, 35 * 24 + 18, 912));
  EXPECT_THAT(KeptHours({.keep_monthly = 9}), ElementsAre(30 * 24 + 18, 912));
  EXPECT_THAT(KeptHours({.keep = 2, .keep_monthly = 2}), ElementsAre(30 * 24 + 18, 906, 912));
}

TEST(Retention, KeepsTheSameWhetherItIsAppliedEachTimeOrOnce) {
  std::mt19937_64 random(3);
  const SnapshotOptions options{{}, 2, 5, 7, 4, 12};
  const auto prune = [&](const std::vector<Timestamp>& times) {
    const std::vector<bool> kept = ChooseKept(times, options);
    std::vector<Timestamp> left;
    for (size_t i = 0; i < times.size(); ++i) {
      if (kept[i]) left.push_back(times[i]);
    }
    return left;
  };
  std::vector<Timestamp> all;
  std::vector<Timestamp> rolling;
  for (int64_t now = 1'700'000'000; all.size() < 3000;
       now += static_cast<int64_t>(random() % (60U << random() % 14))) {
    rolling.push_back(all.emplace_back(Timestamp{now}));
    rolling = prune(rolling);
  }
  EXPECT_EQ(rolling, prune(all));
}

}  // namespace
}  // namespace weft::volume
