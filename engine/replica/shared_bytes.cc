#include "replica/shared_bytes.h"

#include <algorithm>

namespace weft::replica {
namespace {

constexpr size_t kMaxSpans = 2'000'000;
constexpr size_t kMaxHolders = 1'500'000;

}  // namespace

void SharedBytes::Count(const segment::Extent& stored) {
  Origin& origin = origins_[stored.segment];
  origin.is_uncounted = origin.is_uncounted || spans_ >= kMaxSpans;
  spans_ -= origin.wanted.size();
  origin.is_uncounted ? void(origin.wanted = {}) : origin.wanted.Add(stored.range);
  spans_ += origin.wanted.size();
  origin.counted_bytes += stored.range.length;
}

void SharedBytes::LookIn(catalog::NamedTree& base) {
  std::vector<segment::SegmentId> ids;
  for (auto& [id, origin] : origins_) {
    origin.repeats = origin.wanted.CountBytes() != origin.counted_bytes;
    ids.push_back(id);
  }
  std::optional<InodeId> last_file;
  bool is_named = false;
  catalog::ForEachExtentIn(
      base.stack(), ids, {}, [&](InodeId file, const catalog::FileExtent& extent) {
        context_.CheckCancelled();
        Origin& origin = origins_.at(extent.stored.segment);
        if (!origin.is_uncounted && !origin.wanted.Meets(extent.stored.range)) return true;
        if (std::exchange(last_file, file) != file) is_named = base.Find(file).has_value();
        if (!is_named) return true;
        ForEachPart(
            origin, extent,
            [&](const catalog::FileExtent& part, const std::optional<message::Holder>& holder) {
              if (!holder) Hold(origin, part.stored, {true, file, part.offset});
            });
        return true;
      });
  for (auto& [id, origin] : origins_) origin.wanted = {};
}

void SharedBytes::Split(InodeId file, const catalog::FileExtent& extent, const Visitor& visit) {
  Origin& origin = origins_.at(extent.stored.segment);
  ForEachPart(origin, extent,
              [&](const catalog::FileExtent& part, const std::optional<message::Holder>& holder) {
                if (!holder && origin.repeats)
                  Hold(origin, part.stored, {false, file, part.offset});
                visit(part, holder);
              });
}

// The visitor may add to the origin.
void SharedBytes::ForEachPart(const Origin& origin, const catalog::FileExtent& extent,
                              const Visitor& visit) {
  const ByteRange range = extent.stored.range;
  for (uint64_t at = range.offset; at < range.end();) {
    const auto next = std::partition_point(origin.held.begin(), origin.held.end(),
                                           [&](const Held& one) { return one.last < at; });
    std::optional<message::Holder> holder;
    uint64_t end = range.end();
    if (next != origin.held.end() && next->first <= at) {
      holder = {next->in_base != 0, InodeId{next->file}, next->offset + (at - next->first)};
      end = std::min(end, uint64_t{next->last} + 1);
    } else if (next != origin.held.end()) {
      end = std::min<uint64_t>(end, next->first);
    }
    visit(extent.Within({extent.offset + (at - range.offset), end - at}), holder);
    at = end;
  }
}

void SharedBytes::Hold(Origin& origin, const segment::Extent& stored,
                       const message::Holder& holder) {
  if (holders_ == kMaxHolders) {
    return context_.WarnOnce(
        "clones",
        "a snapshot has too many cloned pieces to keep track of; some of them travel as copies");
  }
  ++holders_;
  const Held held{static_cast<uint32_t>(stored.range.offset),
                  static_cast<uint32_t>(stored.range.end() - 1),
                  catalog::Serial(holder.file) & (UINT64_MAX >> 1), holder.in_base, holder.offset};
  origin.held.insert(std::ranges::upper_bound(origin.held, held.first, {}, &Held::first), held);
}

}  // namespace weft::replica
