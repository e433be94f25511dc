#include "live/tidy_policy.h"

#include <algorithm>
#include <bit>
#include <map>

namespace weft::live {
namespace {

constexpr size_t kMaxMerged = 256;

bool IsSmall(const Untidy& segment, uint64_t full_bytes) {
  return segment.length < full_bytes / 16;
}

bool IsSparse(const Untidy& segment, TidyLevel level) {
  const uint64_t dead_sixteenths = level == TidyLevel::kFull   ? 1
                                   : level == TidyLevel::kIdle ? 8
                                                               : 12;
  return segment.dead_bytes() * 16 >= segment.length * dead_sixteenths;
}

// The longest start of them that fits the room, and that ends once it has `enough_bytes`.
void KeepFirst(std::vector<Untidy>& segments, uint64_t enough_bytes, uint64_t room_bytes) {
  size_t count = 0;
  for (uint64_t bytes = 0; count < std::min(segments.size(), kMaxMerged) && bytes < enough_bytes;
       ++count) {
    bytes += segments[count].live_bytes;
    if (bytes > room_bytes) break;
  }
  segments.resize(count);
}

std::vector<Untidy> ChooseSparse(std::vector<Untidy> segments, uint64_t full_bytes,
                                 uint64_t room_bytes, TidyLevel level) {
  std::erase_if(segments, [&](const Untidy& one) { return !IsSparse(one, level); });
  uint64_t dead_bytes = 0;
  for (const Untidy& one : segments) dead_bytes += one.dead_bytes();
  const uint64_t worthwhile_bytes = level == TidyLevel::kFull   ? 0
                                    : level == TidyLevel::kIdle ? full_bytes / 16
                                                                : 4 * full_bytes;
  if (dead_bytes < worthwhile_bytes) return {};
  std::ranges::stable_sort(segments, {}, [](const Untidy& one) {
    return static_cast<double>(one.live_bytes) / static_cast<double>(one.length);
  });
  KeepFirst(segments, full_bytes / 4, room_bytes);
  return segments;
}

std::vector<Untidy> ChooseSmall(std::span<const Untidy> segments, uint64_t full_bytes,
                                uint64_t room_bytes, TidyLevel level) {
  std::map<uint64_t, std::vector<Untidy>> by_size;
  for (const Untidy& one : segments) {
    const auto size_class = static_cast<uint64_t>(std::bit_width(one.live_bytes >> 13)) / 3;
    if (IsSmall(one, full_bytes))
      by_size[level == TidyLevel::kFull ? 0 : size_class].push_back(one);
  }
  const size_t least = level == TidyLevel::kFull ? 2 : level == TidyLevel::kIdle ? 8 : kMaxMerged;
  for (auto& [size_class, alike] : by_size) {
    if (alike.size() < least) continue;
    KeepFirst(alike, full_bytes / 2, room_bytes);
    if (alike.size() >= 2) return alike;
  }
  return {};
}

}  // namespace

bool IsUntidy(const Untidy& segment, uint64_t full_bytes) {
  return IsSmall(segment, full_bytes) || IsSparse(segment, TidyLevel::kFull);
}

std::vector<Untidy> ChooseUntidy(std::vector<Untidy> segments, uint64_t full_bytes,
                                 uint64_t room_bytes, TidyLevel level) {
  std::vector<Untidy> sparse = ChooseSparse(segments, full_bytes, room_bytes, level);
  return sparse.empty() ? ChooseSmall(segments, full_bytes, room_bytes, level) : sparse;
}

}  // namespace weft::live
