#include "mount/page_ranges.h"

#include <unistd.h>

#include <algorithm>

namespace weft::mount {
namespace {

constexpr size_t kMaxRuns = 1024;

uint64_t PageStart(uint64_t offset) { return offset / PageBytes() * PageBytes(); }
uint64_t PageEnd(uint64_t offset) { return PageStart(offset + PageBytes() - 1); }

}  // namespace

uint64_t PageBytes() { return static_cast<uint64_t>(getpagesize()); }

void PageRanges::Add(ByteRange range) {
  uint64_t start = PageStart(range.offset);
  uint64_t end = PageEnd(range.end());
  if (start == end) return;
  const bool merge_all = starts_.size() >= kMaxRuns;
  auto run = merge_all ? starts_.begin() : starts_.lower_bound(start);
  for (; run != starts_.end() && (merge_all || run->second <= end); run = starts_.erase(run)) {
    start = std::min(start, run->second);
    end = std::max(end, run->first);
  }
  starts_[end] = start;
}

void PageRanges::Remove(ByteRange range) {
  const uint64_t start = PageEnd(range.offset);
  const uint64_t end = PageStart(range.end());
  if (start >= end) return;
  for (auto run = starts_.upper_bound(start); run != starts_.end() && run->second < end;) {
    if (run->second < start) starts_[start] = run->second;
    run->second = end;
    run = run->first <= end ? starts_.erase(run) : starts_.end();
  }
}

std::optional<ByteRange> PageRanges::Next(uint64_t offset) const {
  const auto run = starts_.upper_bound(offset);
  if (run == starts_.end()) return std::nullopt;
  return ByteRange{run->second, run->first - run->second};
}

}  // namespace weft::mount
