#include "catalog/records.h"

#include <algorithm>

#include "base/bytes.h"
#include "catalog/name.h"

namespace weft::catalog {

bool SegmentRecord::IsOn(DiskNumber disk) const {
  return std::ranges::count(shards, disk, &ShardPlace::disk) != 0;
}

std::string FileKey(std::string_view name) {
  std::string key = kFilePrefix + std::string(name);
  std::ranges::replace(key, '/', '\0');
  return key;
}

std::string SegmentKey(SegmentId id) {
  std::string key(1 + sizeof(id), kSegmentPrefix);
  base::Store(static_cast<uint64_t>(id), reinterpret_cast<uint8_t*>(&key[1]));
  return key;
}

std::string Encode(const FileRecord& record) {
  const Entry& entry = record.entry;
  base::ByteWriter writer;
  writer.Varint(static_cast<uint8_t>(entry.type));
  writer.Varint(entry.mode);
  writer.Varint(entry.uid);
  writer.Varint(entry.gid);
  writer.Signed(entry.mtime.seconds);
  writer.Varint(entry.mtime.nanoseconds);
  if (entry.type == EntryType::kSymlink) writer.String(entry.target);
  if (entry.type == EntryType::kFile) {
    writer.Fixed(entry.content_id);
    writer.Varint(record.extents.size());
    for (const Extent& extent : record.extents) {
      writer.Fixed(static_cast<uint64_t>(extent.segment));
      writer.Varint(extent.range.offset);
      writer.Varint(extent.range.length);
    }
  }
  return std::string(base::AsText(writer.bytes()));
}

std::optional<FileRecord> DecodeFile(std::string_view key, std::string_view value) {
  if (key.size() < 2 || key[0] != kFilePrefix || key.find('/') != key.npos) return std::nullopt;
  FileRecord record;
  Entry& entry = record.entry;
  entry.name = key.substr(1);
  std::ranges::replace(entry.name, '\0', '/');
  base::ByteReader reader(base::AsBytes(value));
  entry.type = static_cast<EntryType>(reader.Varint<uint8_t>());
  entry.mode = reader.Varint<uint32_t>(07777);
  entry.uid = reader.Varint<uint32_t>();
  entry.gid = reader.Varint<uint32_t>();
  entry.mtime.seconds = reader.Signed();
  entry.mtime.nanoseconds = reader.Varint<uint32_t>(999'999'999);
  if (entry.type == EntryType::kSymlink) {
    entry.target = reader.String();
    entry.size = entry.target.size();
    reader.Require(entry.target.find('\0') == std::string::npos);
  } else if (entry.type == EntryType::kFile) {
    entry.content_id = reader.Fixed<uint64_t>();
    record.extents.resize(reader.Count(10));
    for (Extent& extent : record.extents) {
      extent.segment = SegmentId{reader.Fixed<uint64_t>()};
      extent.range.offset = reader.Varint(kMaxSegmentBytes);
      extent.range.length = reader.Varint(kMaxSegmentBytes);
      reader.Require(extent.range.length != 0);
      entry.size += extent.range.length;
    }
  } else {
    reader.Require(entry.type == EntryType::kDirectory);
  }
  if (!reader.Finished() || !IsNormalName(entry.name)) return std::nullopt;
  return record;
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
  return std::string(base::AsText(writer.bytes()));
}

std::optional<SegmentRecord> DecodeSegment(std::string_view key, std::string_view value) {
  if (key.size() != 1 + sizeof(SegmentId) || key[0] != kSegmentPrefix) return std::nullopt;
  SegmentRecord record;
  segment::Layout& layout = record.layout;
  layout.id = SegmentId{base::Load<uint64_t>(&base::AsBytes(key)[1])};
  base::ByteReader reader(base::AsBytes(value));
  for (uint32_t* field : {&layout.k, &layout.m, &layout.first_m, &layout.block_bytes}) {
    *field = reader.Varint<uint32_t>();
  }
  layout.length = reader.Varint(kMaxSegmentBytes);
  layout.table_stripes = reader.Varint();
  record.live_bytes = reader.Varint(layout.length);
  record.damaged = reader.Varint<uint8_t>(1) != 0;
  if (!reader.ok() || !layout.Valid()) return std::nullopt;
  record.shards.resize(layout.shards());
  for (ShardPlace& place : record.shards) {
    const auto packed = reader.Varint<uint32_t>();
    place = {DiskNumber{packed / 2}, packed % 2 != 0};
  }
  if (!reader.Finished()) return std::nullopt;
  return record;
}

}  // namespace weft::catalog
