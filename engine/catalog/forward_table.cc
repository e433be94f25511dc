#include "catalog/forward_table.h"

#include <algorithm>

#include "catalog/keys.h"
#include "catalog/sealing.h"

namespace weft::catalog {
namespace {

constexpr size_t kRangesPerRecord = 128;
constexpr size_t kMaxCachedRecords = 256;

std::string OriginKey(SegmentId id) { return Key(KeyKind::kForward).Id(id).text(); }
std::string GuestKey(const Origin& origin) {
  return Key(KeyKind::kGuest).Id(origin.home).Id(origin.id).text();
}

// With the home in the key, ranges are never taken for those of another, whatever pages are lost.
Key RangesPrefix(SegmentId id, SegmentId home) {
  return Key(KeyKind::kMovedRanges).Id(id).Id(home);
}

SegmentId LastIdOf(std::string_view key, size_t prefix_bytes) {
  base::ByteReader reader(base::AsBytes(key.substr(prefix_bytes)));
  const SegmentId id{ReadKeyId(reader)};
  RequireDecoded(reader.Finished());
  return id;
}

// Whoever could change them could make a file show other bytes of the pool.
std::vector<MovedRange> OpenRanges(const TableStore& store, std::string_view key,
                                   std::string_view value) {
  if (!store.is_encrypted()) return Decoded(DecodeMovedRanges(value));
  const auto plain = store.RequireKey().OpenBox(seal::Purpose::kForwarding, base::AsBytes(key),
                                                base::AsBytes(value));
  if (!plain) throw Tampered("a forwarding record");
  return Decoded(DecodeMovedRanges(base::AsText(*plain)));
}

std::string SealRanges(const TableStore& store, std::string_view key,
                       std::span<const MovedRange> ranges) {
  std::string value = catalog::Encode(ranges);
  if (!store.is_encrypted()) return value;
  return std::string(
      base::AsText(store.RequireKey().SealBox(store.context().files(), seal::Purpose::kForwarding,
                                              base::AsBytes(key), base::AsBytes(value))));
}

}  // namespace

std::string Encode(const Origin& origin) {
  base::ByteWriter writer;
  writer.Fixed(static_cast<uint64_t>(origin.home));
  const Usage& usage = origin.usage;
  for (const uint64_t value : {origin.stored_bytes, usage.live_bytes, usage.born, usage.died}) {
    writer.Varint(value);
  }
  WriteSharing(writer, usage);
  WriteFields(writer, origin.fields);
  return TextOf(writer);
}

std::optional<Origin> DecodeOrigin(SegmentId id, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  Origin origin{id, SegmentId{reader.Fixed<uint64_t>()}, reader.Varint(kMaxSegmentBytes)};
  Usage& usage = origin.usage;
  for (uint64_t* field : {&usage.live_bytes, &usage.born, &usage.died}) {
    *field = reader.Varint(kMaxCount);
  }
  ReadSharing(reader, usage);
  origin.fields = ReadFields(reader);
  if (!reader.Finished() || !origin.is_forwarded()) return std::nullopt;
  return origin;
}

std::string Encode(std::span<const MovedRange> ranges) {
  base::ByteWriter writer;
  uint64_t end = 0;
  uint64_t home_end = 0;
  for (const auto& [range, home_offset] : ranges) {
    for (const uint64_t value : {range.offset - end, range.length, home_offset - home_end}) {
      writer.Varint(value);
    }
    end = range.end();
    home_end = home_offset + range.length;
  }
  return TextOf(writer);
}

std::optional<std::vector<MovedRange>> DecodeMovedRanges(std::string_view value) {
  std::vector<MovedRange> ranges;
  base::ByteReader reader(base::AsBytes(value));
  for (uint64_t end = 0, home_end = 0; !reader.empty();) {
    const auto next = [&] { return reader.Varint(kMaxSegmentBytes); };
    const MovedRange& moved =
        ranges.emplace_back(MovedRange{{end + next(), next()}, home_end + next()});
    end = moved.range.end();
    home_end = moved.home_offset + moved.range.length;
    reader.Require(moved.range.length != 0 && std::max(end, home_end) <= kMaxSegmentBytes);
  }
  if (!reader.ok() || ranges.empty()) return std::nullopt;
  return ranges;
}

std::optional<Origin> ForwardTable::Find(SegmentId id) const {
  const auto value = stack_.Get(OriginKey(id));
  if (!value) return std::nullopt;
  return Decoded(DecodeOrigin(id, *value));
}

void ForwardTable::ForEach(const std::function<void(Origin)>& visit) const {
  stack_.Scan(Key(KeyKind::kForward).text(), {}, [&](std::string_view key, std::string_view value) {
    visit(Decoded(DecodeOrigin(LastIdOf(key, 1), value)));
    return true;
  });
}

void ForwardTable::ForEachGuest(SegmentId home, const std::function<void(Origin)>& visit) const {
  const std::string prefix = Key(KeyKind::kGuest).Id(home).text();
  stack_.Scan(prefix, {}, [&](std::string_view key, std::string_view) {
    Origin guest = Decoded(Find(LastIdOf(key, prefix.size())));
    RequireDecoded(guest.home == home);
    visit(std::move(guest));
    return true;
  });
}

std::vector<MovedRange> ForwardTable::Ranges(const Origin& origin) const {
  std::vector<MovedRange> all;
  stack_.Scan(RangesPrefix(origin.id, origin.home).text(), {},
              [&](std::string_view key, std::string_view value) {
                const std::vector<MovedRange> ranges = OpenRanges(stack_.store(), key, value);
                all.insert(all.end(), ranges.begin(), ranges.end());
                return true;
              });
  return all;
}

// A record's key is the end of its last range, so the first that is past an offset may hold it.
std::optional<uint64_t> ForwardTable::Translate(SegmentId id, SegmentId home,
                                                ByteRange range) const {
  auto cached = cache_.upper_bound({id, range.offset});
  if (cached == cache_.end() || cached->first.first != id ||
      cached->second.front().range.offset > range.offset) {
    if (cache_.size() == kMaxCachedRecords) cache_.clear();
    cached = cache_.end();
    const auto take = [&](std::string_view key, std::string_view value) {
      std::vector<MovedRange> ranges = OpenRanges(stack_.store(), key, value);
      const uint64_t end = ranges.back().range.end();
      cached = cache_.insert_or_assign({id, end}, std::move(ranges)).first;
      return false;
    };
    stack_.Scan(RangesPrefix(id, home).text(),
                RangesPrefix(id, home).Number(range.offset + 1).text(), take);
    if (cached == cache_.end()) return std::nullopt;
  }
  const auto moved = std::ranges::upper_bound(
      cached->second, range.offset, {}, [](const MovedRange& one) { return one.range.end(); });
  if (moved == cached->second.end() || moved->range.offset > range.offset ||
      moved->range.end() < range.end()) {
    return std::nullopt;
  }
  return moved->home_offset + range.offset - moved->range.offset;
}

void ForwardTable::Add(const Origin& origin, std::span<const MovedRange> ranges) {
  DropCache();
  Update(origin);
  stack_.Set(GuestKey(origin), {});
  while (!ranges.empty()) {
    const auto part = ranges.first(std::min(ranges.size(), kRangesPerRecord));
    const std::string key =
        RangesPrefix(origin.id, origin.home).Number(part.back().range.end()).text();
    stack_.Set(key, SealRanges(stack_.store(), key, part));
    ranges = ranges.subspan(part.size());
  }
}

void ForwardTable::Update(const Origin& origin) {
  stack_.Set(OriginKey(origin.id), Encode(origin));
}

void ForwardTable::Erase(const Origin& origin) {
  DropCache();
  stack_.Erase(OriginKey(origin.id));
  stack_.Erase(GuestKey(origin));
  stack_.Scan(RangesPrefix(origin.id, origin.home).text(), {},
              [&](std::string_view key, std::string_view) {
                stack_.Erase(std::string(key));
                return true;
              });
}

}  // namespace weft::catalog
