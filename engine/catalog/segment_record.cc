#include "catalog/segment_record.h"

#include <fmt/format.h>

#include <algorithm>

#include "catalog/keys.h"
#include "catalog/run.h"

namespace weft::catalog {
namespace {

// Reed-Solomon with the default matrix.
constexpr uint64_t kDefaultCode = 0;

}  // namespace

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
  writer.Varint(record.live_bytes);
  writer.Varint(record.damaged ? 1 : 0);
  for (const ShardPlace& place : record.shards) {
    writer.Varint(uint64_t{static_cast<uint32_t>(place.disk)} * 2 + (place.flawed ? 1 : 0));
  }
  for (const uint64_t value : {kDefaultCode, record.born, record.died}) writer.Varint(value);
  writer.Varint(record.first_id ? 1 : 0);
  if (record.first_id) writer.Fixed(static_cast<uint64_t>(*record.first_id));
  writer.Raw(base::AsBytes(record.later_fields));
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
  record.live_bytes = reader.Varint(kMaxCount);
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
    record.born = reader.Varint(kMaxCount);
    record.died = reader.Varint(kMaxCount);
    if (reader.Varint<uint8_t>(1) != 0) record.first_id = SegmentId{reader.Fixed<uint64_t>()};
    record.later_fields = reader.Rest();
  }
  if (!reader.Finished()) return std::nullopt;
  return record;
}

}  // namespace weft::catalog
