#include "segment/checksums.h"

#include <algorithm>
#include <array>

#include "base/copy.h"
#include "base/record.h"
#include "weft/codec.h"

namespace weft::segment {
namespace {

uint64_t HashWords(std::span<const uint64_t> words) {
  std::array<uint8_t, kMaxShards * sizeof(uint64_t)> bytes;
  for (size_t i = 0; i < words.size(); ++i) base::Store(words[i], &bytes[i * sizeof(uint64_t)]);
  return base::Checksum(std::span(bytes).first(words.size_bytes()));
}

size_t EntryOffset(End end, uint64_t stripe) {
  return (end == End::kHead ? kHeaderBytes : 0) + stripe * kTableEntryBytes;
}

}  // namespace

uint64_t BlockChecksum(SegmentId id, ShardIndex shard, uint64_t stripe, uint64_t hash) {
  return HashWords(std::array<uint64_t, 4>{static_cast<uint64_t>(id), shard, stripe, hash});
}

uint64_t StripeChecksum(std::span<const uint64_t> data_checksums) {
  return HashWords(data_checksums);
}

std::optional<TableEntry> ReadEntry(base::ByteView bytes, End end, uint64_t stripe) {
  const size_t offset = EntryOffset(end, stripe);
  if (offset + kTableEntryBytes > bytes.size()) return std::nullopt;
  return TableEntry{base::Load<uint64_t>(&bytes[offset]), base::Load<uint64_t>(&bytes[offset + 8])};
}

io::BufferRef ChecksumTable::Encode(const Layout& layout, ShardIndex shard, End end) const {
  const ByteRange range = end == End::kHead ? layout.Head() : layout.Tail();
  auto buffer = std::make_shared<io::Buffer>(range.length);
  const std::span<uint8_t> bytes = buffer->bytes();
  base::Copy(EncodeHeader(layout, shard),
             bytes.data() + (end == End::kHead ? 0 : bytes.size() - kHeaderBytes));
  for (uint64_t stripe = 0; stripe < layout.stripes(); ++stripe) {
    uint8_t* entry = &bytes[EntryOffset(end, stripe)];
    base::Store(values_[Row(stripe) + shard], entry);
    base::Store(values_[Row(stripe) + shards_], entry + 8);
  }
  return buffer;
}

}  // namespace weft::segment
