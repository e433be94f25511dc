#include "volume/retention.h"

#include <algorithm>
#include <array>
#include <chrono>

#include "weft/error.h"

namespace weft::volume {
namespace {

using std::chrono::floor;
using std::chrono::sys_seconds;

struct KeepRule {
  std::optional<uint64_t> count;
  int64_t (*period)(sys_seconds time) = nullptr;  // With none, each snapshot is a period.
};

int64_t HourOf(sys_seconds time) {
  return floor<std::chrono::hours>(time).time_since_epoch().count();
}

int64_t DayOf(sys_seconds time) {
  return floor<std::chrono::days>(time).time_since_epoch().count();
}

// The epoch began on a Thursday.
int64_t WeekOf(sys_seconds time) {
  return floor<std::chrono::weeks>(time + std::chrono::days(3)).time_since_epoch().count();
}

int64_t MonthOf(sys_seconds time) {
  const std::chrono::year_month_day date(floor<std::chrono::days>(time));
  return int64_t{static_cast<int>(date.year())} * 12 + static_cast<unsigned>(date.month());
}

std::array<KeepRule, 5> RulesOf(const SnapshotOptions& options) {
  return {{{options.keep},
           {options.keep_hourly, HourOf},
           {options.keep_daily, DayOf},
           {options.keep_weekly, WeekOf},
           {options.keep_monthly, MonthOf}}};
}

}  // namespace

void CheckRetention(const SnapshotOptions& options) {
  if (std::ranges::none_of(RulesOf(options), [](const KeepRule& rule) { return rule.count == 0U; }))
    return;
  throw Error(ErrorCode::kInvalidArgument,
              "at least one snapshot is kept; `weft snapshot delete` removes the last");
}

bool HasRetention(const SnapshotOptions& options) {
  return std::ranges::any_of(RulesOf(options),
                             [](const KeepRule& rule) { return rule.count.has_value(); });
}

std::vector<bool> ChooseKept(std::span<const Timestamp> created, const SnapshotOptions& options) {
  constexpr int64_t kLatestSeconds = 253402300799;  // The end of the year 9999.
  const auto rules = RulesOf(options);
  std::vector<bool> kept(created.size(), !HasRetention(options));
  for (const KeepRule& rule : rules) {
    std::optional<int64_t> last;
    uint64_t left = rule.count.value_or(0);
    for (size_t i = created.size(); i-- != 0 && left != 0;) {
      const sys_seconds time(
          std::chrono::seconds(std::clamp<int64_t>(created[i].seconds, 0, kLatestSeconds)));
      const int64_t period = rule.period != nullptr ? rule.period(time) : static_cast<int64_t>(i);
      if (last == period) continue;
      last = period;
      kept[i] = true;
      --left;
    }
  }
  return kept;
}

}  // namespace weft::volume
