#include "transfer/extent_feed.h"

#include <utility>

namespace weft::transfer {
namespace {

constexpr size_t kExtentsAhead = 4096;

}  // namespace

ExtentFeed::ExtentFeed(catalog::Tree& tree, const catalog::Inode& file, ByteRange range,
                       segment::RangeReader& reader)
    : tree_(tree), file_(file), reader_(reader), untold_(range) {
  Tell();
}

void ExtentFeed::Tell() {
  told_.erase(told_.begin(), told_.begin() + static_cast<ptrdiff_t>(std::exchange(next_, 0)));
  const ByteRange range = std::exchange(untold_, {});
  tree_.ForEachExtent(file_, range, [&](const catalog::FileExtent& extent) {
    reader_.Want(extent.stored);
    told_.push_back({extent.offset, extent.length()});
    if (told_.size() < kExtentsAhead) return true;
    untold_ = {extent.end(), range.end() - extent.end()};
    return false;
  });
}

std::optional<ByteRange> ExtentFeed::NextPart() {
  if (!is_complete() && next_ >= kExtentsAhead / 2) Tell();
  if (next_ == told_.size()) return std::nullopt;
  return told_[next_++];
}

void ExtentFeed::Discard() {
  untold_ = {};
  while (const auto part = NextPart()) {
    for (uint64_t bytes = 0; bytes < part->length;) bytes += reader_.Next().bytes.size();
  }
}

}  // namespace weft::transfer
