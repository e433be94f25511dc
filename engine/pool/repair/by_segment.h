#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "segment/layout.h"

namespace weft::pool {

// Small records, any number for each segment, in little more memory than they take themselves. A
// node for each would not fit when every segment of a large pool has one. `Record` has a `segment`.
template <typename Record>
class BySegment {
 public:
  bool empty() const { return size_ == 0; }
  size_t size() const { return size_; }

  // Valid until the next change.
  std::span<const Record> Find(segment::SegmentId id) const {
    const auto bucket = buckets_.find(BucketOf(id));
    if (bucket == buckets_.end()) return {};
    const std::vector<Record>& records = bucket->second;
    return {std::ranges::lower_bound(records, id, {}, &Record::segment),
            std::ranges::upper_bound(records, id, {}, &Record::segment)};
  }

  // They take the place of the segment's earlier ones.
  void Set(segment::SegmentId id, std::span<const Record> records) {
    const size_t old_count = Find(id).size();
    if (records.empty() && old_count == 0) return;
    std::vector<Record>& bucket = buckets_[BucketOf(id)];
    const auto first = std::ranges::lower_bound(bucket, id, {}, &Record::segment);
    bucket.insert(bucket.erase(first, first + static_cast<ptrdiff_t>(old_count)), records.begin(),
                  records.end());
    size_ = size_ - old_count + records.size();
  }

  // By rising id, for as long as `visit` returns true. Returns whether it always did.
  template <typename Visitor>
  bool ForEachSegment(const Visitor& visit) const {
    for (const auto& [number, bucket] : buckets_) {
      for (size_t i = 0; i < bucket.size(); ++i) {
        const bool first = i == 0 || bucket[i].segment != bucket[i - 1].segment;
        if (first && !visit(bucket[i].segment)) return false;
      }
    }
    return true;
  }

 private:
  // Ids are random, so the buckets fill evenly.
  static uint64_t BucketOf(segment::SegmentId id) { return static_cast<uint64_t>(id) >> 52; }

  std::map<uint64_t, std::vector<Record>> buckets_;
  size_t size_ = 0;
};

class SegmentSet {
 public:
  bool empty() const { return ids_.empty(); }
  bool Has(segment::SegmentId id) const { return !ids_.Find(id).empty(); }

  void Add(segment::SegmentId id) {
    const Element element{id};
    ids_.Set(id, {&element, 1});
  }

  template <typename Visitor>
  void ForEach(const Visitor& visit) const {
    ids_.ForEachSegment([&](segment::SegmentId id) {
      visit(id);
      return true;
    });
  }

 private:
  struct Element {
    segment::SegmentId segment{};
  };

  BySegment<Element> ids_;
};

}  // namespace weft::pool
