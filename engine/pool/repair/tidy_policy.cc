#include "pool/repair/tidy_policy.h"

#include <algorithm>
#include <bit>
#include <map>

#include "pool/state/space_use.h"

namespace weft::pool {
namespace {

constexpr size_t kMaxMerged = 256;

// The longest start of them that fits the room, and that ends once it has `enough_bytes`.
void KeepFirst(std::vector<Untidy>& segments, uint64_t enough_bytes, uint64_t room_bytes) {
  size_t count = 0;
  for (uint64_t bytes = 0; count < std::min(segments.size(), kMaxMerged) && bytes < enough_bytes;
       ++count) {
    bytes += segments[count].used_bytes;
    if (bytes > room_bytes) break;
  }
  segments.resize(count);
}

std::vector<Untidy> ChooseSparse(std::vector<Untidy> segments, const TidyRule& rule,
                                 uint64_t room_bytes) {
  std::erase_if(segments, [&](const Untidy& one) {
    return !rule.IsSparse(one) || one.used_bytes > room_bytes;
  });
  uint64_t unused_bytes = 0;
  for (const Untidy& one : segments) unused_bytes += one.unused_bytes();
  if (unused_bytes < rule.worthwhile_bytes) return {};
  std::ranges::stable_sort(segments, {}, &Untidy::used_share);
  KeepFirst(segments, rule.full_bytes / 4, room_bytes);
  return segments;
}

std::vector<Untidy> ChooseSmall(std::span<const Untidy> segments, const TidyRule& rule,
                                uint64_t room_bytes) {
  std::map<uint64_t, std::vector<Untidy>> by_size;
  for (const Untidy& one : segments) {
    const auto size_class = static_cast<uint64_t>(std::bit_width(one.used_bytes >> 13)) / 3;
    if (rule.IsSmall(one)) by_size[rule.least_merged == 2 ? 0 : size_class].push_back(one);
  }
  for (auto& [size_class, alike] : by_size) {
    if (alike.size() < rule.least_merged) continue;
    KeepFirst(alike, rule.full_bytes / 2, room_bytes);
    if (alike.size() >= 2) return alike;
  }
  return {};
}

}  // namespace

TidyRule TidyRule::For(TidyLevel level, uint64_t full_bytes) {
  switch (level) {
    case TidyLevel::kBusy:
      return {full_bytes, 0.75, 4 * full_bytes, full_bytes / 16, kMaxMerged};
    case TidyLevel::kIdle:
      return {full_bytes, 0.5, full_bytes / 16, full_bytes / 16, 8};
    case TidyLevel::kFull:
      return {full_bytes, kReclaimableShare, 0, full_bytes / 16, 2};
    case TidyLevel::kThorough:
      break;
  }
  return {full_bytes, kReclaimableShare, 0, full_bytes / 4, 2};
}

bool TidyRule::IsSparse(const Untidy& segment) const {
  return segment.unused_bytes() != 0 && static_cast<double>(segment.unused_bytes()) >=
                                            unused_share * static_cast<double>(segment.length);
}

std::vector<Untidy> ChooseUntidy(std::vector<Untidy> segments, const TidyRule& rule,
                                 uint64_t room_bytes) {
  std::vector<Untidy> sparse = ChooseSparse(segments, rule, room_bytes);
  return sparse.empty() ? ChooseSmall(segments, rule, room_bytes) : sparse;
}

}  // namespace weft::pool
