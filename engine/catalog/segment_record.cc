#include "catalog/segment_record.h"

#include <fmt/format.h>

#include <algorithm>

#include "catalog/keys.h"
#include "catalog/run.h"

namespace weft::catalog {
namespace {

// Reed-Solomon with the default matrix.
constexpr uint64_t kDefaultCode = 0;

constexpr uint64_t kSharingTag = 1;
constexpr uint64_t kGuestsTag = 2;
constexpr uint64_t kFramingTag = 3;

void WriteSegmentFields(base::ByteWriter& writer, const SegmentRecord& record) {
  const Usage& usage = record.usage;
  if (usage.repeated_bytes != 0 || usage.held_bytes != 0 || usage.doubtful) {
    base::ByteWriter field;
    WriteSharing(field, usage);
    WriteField(writer, kSharingTag, field);
  }
  if (const Footprint& sum = record.guest_footprint; record.guests != 0 || sum != Footprint{}) {
    base::ByteWriter field;
    for (const uint64_t value : {record.guests, sum.tree_bytes, sum.held_bytes, sum.doubts}) {
      field.Varint(value);
    }
    WriteField(writer, kGuestsTag, field);
  }
  if (const auto& framing = record.framing) {
    base::ByteWriter field;
    field.Varint(framing->length);
    field.Varint(framing->frame_bytes);
    field.Varint(framing->level);
    if (framing->salt) field.Raw(*framing->salt);
    WriteField(writer, kFramingTag, field);
  }
  WriteFields(writer, record.fields);
}

void ReadFraming(base::ByteReader& field, SegmentRecord& record) {
  segment::Framing framing{field.Varint(), field.Varint<uint32_t>(), field.Varint<uint8_t>()};
  if (!field.empty()) framing.salt = seal::ReadSalt(field);
  field.Require(framing.Suits(record.layout));
  record.framing = framing;
  record.layout.framed = true;
}

void ReadSegmentFields(base::ByteReader& reader, SegmentRecord& record) {
  record.fields = ReadFields(reader, [&](uint64_t tag, base::ByteReader& field) {
    if (tag == kSharingTag) ReadSharing(field, record.usage);
    if (tag == kFramingTag) ReadFraming(field, record);
    if (tag != kGuestsTag) return tag == kSharingTag || tag == kFramingTag;
    Footprint& sum = record.guest_footprint;
    for (uint64_t* value : {&record.guests, &sum.tree_bytes, &sum.held_bytes, &sum.doubts}) {
      *value = field.Varint(kMaxSegmentBytes);
    }
    return true;
  });
}

}  // namespace

void WriteSharing(base::ByteWriter& writer, const Usage& usage) {
  writer.Varint(usage.repeated_bytes);
  writer.Varint(usage.held_bytes);
  writer.Varint(usage.doubtful ? 1 : 0);
}

void ReadSharing(base::ByteReader& reader, Usage& usage) {
  usage.repeated_bytes = reader.Varint(usage.live_bytes);
  usage.held_bytes = reader.Varint(kMaxCount);
  usage.doubtful = reader.Varint<uint8_t>(1) != 0;
}

// Estimates may add up to more than there is.
Footprint SegmentRecord::footprint() const {
  Footprint sum = Footprint::Of(usage, content_bytes());
  sum += guest_footprint;
  sum.tree_bytes = std::min(sum.tree_bytes, content_bytes());
  sum.held_bytes = std::min(sum.held_bytes, content_bytes() - sum.tree_bytes);
  return sum;
}

uint64_t SegmentRecord::StoredShare(uint64_t bytes) const {
  if (layout.length >= content_bytes()) return bytes;
  return bytes * layout.length / content_bytes();
}

bool SegmentRecord::IsOn(DiskNumber disk) const {
  return std::ranges::count(shards, disk, &ShardPlace::disk) != 0;
}

std::string Encode(const SegmentRecord& record) {
  const segment::Layout& layout = record.layout;
  base::ByteWriter writer;
  for (const uint32_t value : {layout.k, layout.m, layout.first_m, layout.block_bytes}) {
    writer.Varint(value);
  }
  writer.Varint(layout.length);
  writer.Varint(layout.table_stripes);
  writer.Varint(record.usage.live_bytes);
  writer.Varint(record.damaged ? 1 : 0);
  for (const ShardPlace& place : record.shards) {
    writer.Varint(uint64_t{static_cast<uint32_t>(place.disk)} * 2 + (place.flawed ? 1 : 0));
  }
  for (const uint64_t value : {kDefaultCode, record.usage.born, record.usage.died})
    writer.Varint(value);
  writer.Varint(record.recoded_from ? 1 : 0);
  if (record.recoded_from) writer.Fixed(static_cast<uint64_t>(*record.recoded_from));
  WriteSegmentFields(writer, record);
  return TextOf(writer);
}

std::optional<SegmentRecord> DecodeSegment(SegmentId id, std::string_view value, uint32_t format) {
  SegmentRecord record;
  segment::Layout& layout = record.layout;
  layout.id = id;
  base::ByteReader reader(base::AsBytes(value));
  for (uint32_t* field : {&layout.k, &layout.m, &layout.first_m, &layout.block_bytes}) {
    *field = reader.Varint<uint32_t>();
  }
  layout.length = reader.Varint(kMaxSegmentBytes);
  layout.table_stripes = reader.Varint();
  record.usage.live_bytes = reader.Varint(kMaxCount);
  record.damaged = reader.Varint<uint8_t>(1) != 0;
  if (!reader.ok() || !layout.Valid()) return std::nullopt;
  record.shards.resize(layout.shards());
  for (ShardPlace& place : record.shards) {
    const auto packed = reader.Varint<uint32_t>();
    place = {DiskNumber{packed / 2}, packed % 2 != 0};
  }
  if (format >= 2) {
    if (const uint64_t code = reader.Varint(); code != kDefaultCode) {
      throw Error(ErrorCode::kUnsupported,
                  fmt::format("segment {} has code {}, which this weft lacks; upgrade weft",
                              ToString(id), code));
    }
    record.usage.born = reader.Varint(kMaxCount);
    record.usage.died = reader.Varint(kMaxCount);
    if (reader.Varint<uint8_t>(1) != 0) record.recoded_from = SegmentId{reader.Fixed<uint64_t>()};
    ReadSegmentFields(reader, record);
  }
  if (!reader.Finished()) return std::nullopt;
  return record;
}

}  // namespace weft::catalog
