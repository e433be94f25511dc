#include "catalog/segment_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "catalog/format2.h"

namespace weft::catalog {
namespace {

constexpr size_t kReleasedPerRecord = 512;
constexpr size_t kMaxCachedHomes = 4096;

// Format 1 has the id's lowest byte first.
SegmentId AsInKeys(SegmentId id, uint32_t format) {
  return format == 1 ? SegmentId{__builtin_bswap64(static_cast<uint64_t>(id))} : id;
}

Origin OwnOrigin(const SegmentRecord& record) {
  return {record.layout.id, record.layout.id, record.content_bytes(), record.usage, record.fields};
}

}  // namespace

std::string SegmentKey(SegmentId id) { return Key(KeyKind::kSegment).Id(id).text(); }

std::optional<SegmentRecord> SegmentTable::FindAsStored(SegmentId id) const {
  const auto value = stack_.Get(SegmentKey(AsInKeys(id, root_.format())));
  if (!value) return std::nullopt;
  return Decoded(DecodeSegment(id, *value, root_.format()));
}

std::optional<SegmentRecord> SegmentTable::Find(SegmentId id) const {
  std::optional<SegmentRecord> record = FindAsStored(id);
  if (record && root_.format() == 2) return UpgradeSegment(root_, std::move(*record));
  return record;
}

void SegmentTable::Scan(SegmentId from, const std::function<bool(SegmentRecord)>& visit) const {
  const uint32_t format = root_.format();
  const auto take = [&](std::string_view key, std::string_view value) {
    base::ByteReader reader(base::AsBytes(key.substr(1)));
    const SegmentId id = AsInKeys(SegmentId{ReadKeyId(reader)}, format);
    RequireDecoded(reader.Finished());
    SegmentRecord record = Decoded(DecodeSegment(id, value, format));
    return visit(format == 2 ? UpgradeSegment(root_, std::move(record)) : std::move(record));
  };
  stack_.Scan(Key(KeyKind::kSegment).text(), SegmentKey(AsInKeys(from, format)), take);
}

void SegmentTable::ForEach(const std::function<void(SegmentRecord)>& visit) const {
  Scan({}, [&](SegmentRecord record) {
    visit(std::move(record));
    return true;
  });
}

std::optional<Origin> SegmentTable::FindForwarded(SegmentId id) const {
  if (root_.format() != 2) return root_.forwards == 0 ? std::nullopt : forwards_.Find(id);
  const std::optional<SegmentId> home = FindRecoded(stack_, id);
  const auto record = home ? FindAsStored(*home) : std::nullopt;
  if (!record || record->recoded_from != id) return std::nullopt;
  return RecodedOrigin(root_, *record);
}

// A segment whose own bytes have been forwarded stays for as long as it has guests.
std::optional<Origin> SegmentTable::FindOrigin(SegmentId id) const {
  const std::optional<SegmentRecord> record = Find(id);
  if (record && record->usage.is_used()) return OwnOrigin(*record);
  if (auto forwarded = FindForwarded(id)) return forwarded;
  return record ? std::optional(OwnOrigin(*record)) : std::nullopt;
}

std::vector<Origin> SegmentTable::OriginsOf(const SegmentRecord& record) const {
  std::vector<Origin> origins;
  if (record.usage.is_used()) origins.push_back(OwnOrigin(record));
  if (record.guests == 0) return origins;
  if (root_.format() == 2) return {RecodedOrigin(root_, Decoded(FindAsStored(record.layout.id)))};
  forwards_.ForEachGuest(record.layout.id,
                         [&](Origin guest) { origins.push_back(std::move(guest)); });
  return origins;
}

std::optional<Extent> SegmentTable::TryLocate(const Extent& extent) const {
  auto known = homes_.find(extent.segment);
  if (known == homes_.end()) {
    const std::optional<Origin> origin = FindOrigin(extent.segment);
    if (!origin) return extent;
    if (origin->is_forwarded()) RequireDecoded(Find(origin->home).has_value());
    if (homes_.size() == kMaxCachedHomes) homes_.clear();
    known = homes_.emplace(origin->id, origin->home).first;
  }
  const SegmentId home = known->second;
  if (home == extent.segment || root_.format() == 2) return Extent{home, extent.range};
  const std::optional<uint64_t> offset = forwards_.Translate(extent.segment, home, extent.range);
  if (!offset) return std::nullopt;
  return Extent{home, {*offset, extent.range.length}};
}

Extent SegmentTable::Locate(const Extent& extent) const {
  if (const std::optional<Extent> located = TryLocate(extent)) return *located;
  throw Inconsistent(
      fmt::format("a file has bytes that segment {} no longer has", ToString(extent.segment)));
}

void SegmentTable::Put(SegmentRecord record) {
  const auto before = Find(record.layout.id);
  record.usage = before ? before->usage : Usage{.born = root_.commit.generation + 1};
  record.guests = before ? before->guests : 0;
  record.guest_footprint = before ? before->guest_footprint : Footprint{};
  if (!before) changed_.insert(record.layout.id);
  if (before != record) Replace(before, record);
}

void SegmentTable::Forward(SegmentId origin, SegmentId home, std::vector<MovedRange> ranges) {
  moves_.push_back({origin, home, std::move(ranges)});
}

size_t SegmentTable::pending_bytes() const {
  // Each becomes a few changed records.
  constexpr size_t kBytesPerMove = 1536;
  return moves_.size() * kBytesPerMove;
}

void SegmentTable::ChangeHome(SegmentId id, const std::function<void(SegmentRecord&)>& change) {
  const SegmentRecord before = Decoded(Find(id));
  SegmentRecord after = before;
  change(after);
  changed_.insert(id);
  if (after != before) Replace(before, after);
}

void SegmentTable::SetUsage(const Origin& origin, const Usage& usage) {
  Origin after = origin;
  after.usage = usage;
  if (origin.is_forwarded() && after != origin) forwards_.Update(after);
  ChangeHome(origin.home, [&](SegmentRecord& home) {
    if (!origin.is_forwarded()) home.usage = usage;
    if (origin.is_forwarded()) (home.guest_footprint -= origin.footprint()) += after.footprint();
  });
}

void SegmentTable::Drop(const Origin& origin) {
  homes_.erase(origin.id);
  if (!origin.is_forwarded()) {
    return SetUsage(origin, {.born = origin.usage.born, .died = root_.commit.generation + 1});
  }
  forwards_.Erase(origin);
  --root_.forwards;
  ChangeHome(origin.home, [&](SegmentRecord& home) {
    RequireDecoded(home.guests-- != 0);
    home.guest_footprint -= origin.footprint();
  });
}

void SegmentTable::ApplyMove(const Move& move) {
  base::Assert(Find(move.home).has_value(), "a new home is put before the commit");
  const std::optional<Origin> known = FindOrigin(move.origin);
  if (known) Drop(*known);
  Origin origin =
      known.value_or(Origin{.id = move.origin, .usage = {.born = root_.commit.generation + 1}});
  origin.home = move.home;
  origin.stored_bytes = 0;
  for (const MovedRange& moved : move.ranges) origin.stored_bytes += moved.range.length;
  forwards_.Add(origin, move.ranges);
  ++root_.forwards;
  ChangeHome(origin.home, [&](SegmentRecord& home) {
    ++home.guests;
    home.guest_footprint += origin.footprint();
  });
}

void SegmentTable::ApplyChange(SegmentId id, const UsageChange& change, const HoldTest& is_held) {
  const std::optional<Origin> before = FindOrigin(id);
  if (!before || before->usage.live_bytes + change.added_bytes < change.removed_bytes) {
    throw Inconsistent(fmt::format("files do not add up in segment {}", ToString(id)));
  }
  Origin after = *before;
  Usage& usage = after.usage;
  usage = Apply(usage, change, root_.commit.generation, root_.MayHold(usage));
  if (usage.live_bytes == 0 && !is_held(after)) return Drop(*before);
  if (!usage.is_used()) {
    usage.held_bytes = after.stored_bytes;
    usage.doubtful = true;
  }
  SetUsage(*before, usage);
}

SegmentTable::Outcome SegmentTable::ApplyChanges(const HoldTest& is_held) {
  for (const Move& move : std::exchange(moves_, {})) ApplyMove(move);
  for (const auto& [id, change] : TakeChanges()) ApplyChange(id, change, is_held);
  Outcome outcome;
  for (const SegmentId id : std::exchange(changed_, {})) {
    const SegmentRecord record = Decoded(Find(id));
    if (record.usage.is_used() || record.guests != 0) {
      outcome.changed.push_back(id);
    } else {
      Replace(record, std::nullopt);
    }
  }
  ListReleased();
  outcome.released = std::exchange(released_, {});
  return outcome;
}

void SegmentTable::Replace(const std::optional<SegmentRecord>& before,
                           const std::optional<SegmentRecord>& after) {
  base::Assert(root_.format() == kFormat, "a pool is converted before it is changed");
  const segment::Layout& layout = before ? before->layout : after->layout;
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
  if (before) root_.unused_bytes -= std::min(root_.unused_bytes, before->unused_bytes());
  if (!after) return stack_.Erase(SegmentKey(layout.id));
  root_.unused_bytes += after->unused_bytes();
  stack_.Set(SegmentKey(layout.id), Encode(*after));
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
  changes_.clear();
  moves_.clear();
  changed_.clear();
  released_.clear();
}

void SegmentTable::DropCaches() {
  homes_.clear();
  forwards_.DropCache();
}

}  // namespace weft::catalog
