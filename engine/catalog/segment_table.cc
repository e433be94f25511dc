#include "catalog/segment_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/assert.h"

namespace weft::catalog {
namespace {

constexpr size_t kReleasedPerRecord = 512;

uint64_t SwapBytes(uint64_t value) { return __builtin_bswap64(value); }

// Format 1 has the id's lowest byte first.
std::string SegmentKey(SegmentId id, uint32_t format) {
  const auto value = static_cast<uint64_t>(id);
  return Key(KeyKind::kSegment).Id(format == 1 ? SwapBytes(value) : value).text();
}

std::string ForwardKey(SegmentId first_id) { return Key(KeyKind::kForward).Id(first_id).text(); }

}  // namespace

std::optional<SegmentRecord> SegmentTable::Find(SegmentId id) const {
  const auto value = stack_.Get(SegmentKey(id, root_.format));
  if (!value) return std::nullopt;
  return Decoded(DecodeSegment(id, *value, root_.format));
}

std::optional<SegmentRecord> SegmentTable::FindByExtent(SegmentId extent_id) const {
  if (auto record = Find(extent_id)) return record;
  const auto forward = stack_.Get(ForwardKey(extent_id));
  if (!forward) return std::nullopt;
  base::ByteReader reader(base::AsBytes(*forward));
  auto record = Find(SegmentId{reader.Fixed<uint64_t>()});
  return record && record->first_id == extent_id ? record : std::nullopt;
}

SegmentRecord SegmentTable::Resolve(SegmentId extent_id) const {
  if (auto record = FindByExtent(extent_id)) return std::move(*record);
  throw Inconsistent(fmt::format("segment {} is unknown", ToString(extent_id)));
}

void SegmentTable::Scan(SegmentId from, const std::function<bool(SegmentRecord)>& visit) const {
  const auto take = [&](std::string_view key, std::string_view value) {
    base::ByteReader reader(base::AsBytes(key.substr(1)));
    const uint64_t id = ReadKeyId(reader);
    RequireDecoded(reader.Finished());
    const uint32_t format = root_.format;
    return visit(
        Decoded(DecodeSegment(SegmentId{format == 1 ? SwapBytes(id) : id}, value, format)));
  };
  stack_.Scan(Key(KeyKind::kSegment).text(), SegmentKey(from, root_.format), take);
}

void SegmentTable::ForEach(const std::function<void(SegmentRecord)>& visit) const {
  Scan({}, [&](SegmentRecord record) {
    visit(std::move(record));
    return true;
  });
}

void SegmentTable::Put(SegmentRecord record) {
  const auto before = Find(record.layout.id);
  record.live_bytes = before ? before->live_bytes : 0;
  record.born = before ? before->born : root_.commit.generation + 1;
  record.died = before ? before->died : 0;
  if (!before) Reconsider(record);
  if (before != record) Replace(before, record);
}

void SegmentTable::Recode(const SegmentRecord& old, SegmentRecord copy) {
  const auto before = Find(old.layout.id);
  base::Assert(before && copy.layout.length == before->layout.length, "a copy is whole");
  copy.live_bytes = before->live_bytes;
  copy.born = before->born;
  copy.died = before->died;
  copy.first_id = before->extent_id();
  Replace(before, std::nullopt);
  Replace(std::nullopt, copy);
}

void SegmentTable::Replace(const std::optional<SegmentRecord>& before,
                           const std::optional<SegmentRecord>& after) {
  base::Assert(root_.format == kFormat, "a pool is converted before it is changed");
  const SegmentRecord& either = before ? *before : *after;
  const segment::Layout& layout = either.layout;
  for (ShardIndex shard = 0; before && shard < before->shards.size(); ++shard) {
    const DiskNumber disk = before->shards[shard].disk;
    if (Member* member = root_.Find(disk)) {
      member->used_bytes -= std::min(member->used_bytes, layout.shard_bytes());
    }
    if (!after || shard >= after->shards.size() || after->shards[shard].disk != disk) {
      released_.push_back({layout.id, shard, disk});
    }
  }
  for (ShardIndex shard = 0; after && shard < after->shards.size(); ++shard) {
    if (Member* member = root_.Find(after->shards[shard].disk)) {
      member->used_bytes += layout.shard_bytes();
    }
  }
  if (!after) {
    stack_.Erase(SegmentKey(layout.id, kFormat));
    if (either.first_id) stack_.Erase(ForwardKey(*either.first_id));
    return;
  }
  stack_.Set(SegmentKey(layout.id, kFormat), Encode(*after));
  if (before || !after->first_id) return;
  base::ByteWriter forward;
  forward.Fixed(static_cast<uint64_t>(layout.id));
  stack_.Set(ForwardKey(*after->first_id), TextOf(forward));
}

SegmentTable::Outcome SegmentTable::ApplyLiveByteChanges(const HoldTest& is_held) {
  Outcome outcome;
  for (const auto& [id, change] : std::exchange(live_changes_, {})) {
    const auto before = FindByExtent(id);
    auto after = before;
    if (after) after->live_bytes += static_cast<uint64_t>(change);
    if (!after || after->live_bytes > kMaxCount) {
      throw Inconsistent(fmt::format("files do not add up in segment {}", ToString(id)));
    }
    if (after->live_bytes != 0) {
      after->died = 0;
      outcome.changed.push_back(after->layout.id);
    } else if (after->died == 0) {
      after->died = root_.commit.generation + 1;
    }
    if (after->live_bytes == 0 && !is_held(*after)) after.reset();
    if (after != before) Replace(before, after);
  }
  ListReleased();
  outcome.released = std::exchange(released_, {});
  return outcome;
}

void SegmentTable::ListReleased() {
  for (size_t first = 0; first < released_.size(); first += kReleasedPerRecord) {
    base::ByteWriter writer;
    for (size_t i = first; i < std::min(released_.size(), first + kReleasedPerRecord); ++i) {
      writer.Fixed(static_cast<uint64_t>(released_[i].segment));
      writer.Varint(released_[i].shard);
      writer.Varint(static_cast<uint32_t>(released_[i].disk));
    }
    stack_.Set(Key(KeyKind::kReleased).Number(root_.commit.generation + 1).Number(first).text(),
               TextOf(writer));
  }
  if (!released_.empty()) root_.released_end = root_.commit.generation + 2;
}

void SegmentTable::TakeReleased(uint64_t generation,
                                const std::function<void(const ShardKey&)>& visit) {
  if (root_.released_start >= std::min(root_.released_end, generation + 1)) return;
  const Key prefix(KeyKind::kReleased);
  const std::string end = Key(prefix).Number(generation + 1).text();
  const auto take = [&](std::string_view key, std::string_view value) {
    if (key >= end) return false;
    for (base::ByteReader reader(base::AsBytes(value)); !reader.empty();) {
      const ShardKey shard{SegmentId{reader.Fixed<uint64_t>()}, reader.Varint<ShardIndex>(),
                           DiskNumber{reader.Varint<uint32_t>()}};
      RequireDecoded(reader.ok());
      visit(shard);
    }
    stack_.Erase(std::string(key));
    return true;
  };
  stack_.Scan(prefix.text(), Key(prefix).Number(root_.released_start).text(), take);
  root_.released_start = generation + 1;
}

void SegmentTable::DropChanges() {
  live_changes_.clear();
  released_.clear();
}

}  // namespace weft::catalog
