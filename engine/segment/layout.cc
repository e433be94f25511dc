#include "segment/layout.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/record.h"
#include "weft/codec.h"
#include "weft/error.h"

namespace weft::segment {
namespace {

constexpr uint8_t kDefaultMatrix = 0;

// Empty if nothing is wrong.
std::string GeometryProblem(int64_t k, int64_t m, uint64_t block_bytes) {
  if (k < 1 || m < 1 || k + m > kMaxShards) {
    return fmt::format("{}+{} is impossible: k and m are at least 1, and k+m is at most {}", k, m,
                       kMaxShards);
  }
  if (block_bytes == 0 || block_bytes % io::kAlignment != 0 || block_bytes > kMaxBlockBytes) {
    return fmt::format("a block of {} bytes is impossible: give a multiple of 4 KiB, up to 1 MiB",
                       block_bytes);
  }
  if (static_cast<uint64_t>(k + m) * block_bytes > kMaxStripeBytes) {
    return fmt::format("{} blocks of {} KiB make a stripe past the limit of {} MiB", k + m,
                       block_bytes >> 10, kMaxStripeBytes >> 20);
  }
  return {};
}

uint64_t TableBytes(uint64_t stripes) {
  return io::AlignUp(kHeaderBytes + stripes * kTableEntryBytes);
}

}  // namespace

bool Geometry::Valid() const { return GeometryProblem(k, m, block_bytes).empty(); }

Geometry CheckedGeometry(int64_t k, int64_t m, uint64_t block_bytes) {
  const std::string problem = GeometryProblem(k, m, block_bytes);
  if (!problem.empty()) throw Error(ErrorCode::kInvalidArgument, problem);
  return {static_cast<uint32_t>(k), static_cast<uint32_t>(m), static_cast<uint32_t>(block_bytes)};
}

uint32_t Layout::BlockBytes(uint64_t stripe) const {
  const uint64_t rest = length - stripe * stripe_bytes();
  if (rest >= stripe_bytes()) return block_bytes;
  return static_cast<uint32_t>(io::AlignUp(DivideUp(rest, k)));
}

ByteRange Layout::DataRange(uint64_t stripe, ShardIndex shard) const {
  const uint64_t bytes = BlockBytes(stripe);
  const uint64_t offset = std::min(length, stripe * stripe_bytes() + shard * bytes);
  return {offset, std::min(bytes, length - offset)};
}

ByteRange Layout::Head() const { return {0, TableBytes(table_stripes)}; }

ByteRange Layout::Blocks(uint64_t first_stripe, uint64_t end_stripe) const {
  const uint64_t offset = Head().end() + first_stripe * block_bytes;
  if (first_stripe == end_stripe) return {offset, 0};
  return {offset, (end_stripe - first_stripe - 1) * block_bytes + BlockBytes(end_stripe - 1)};
}

ByteRange Layout::Tail() const { return {Blocks(0, stripes()).end(), TableBytes(stripes())}; }

bool Layout::Valid() const {
  return Geometry::Valid() && Geometry{k, first_m, block_bytes}.Valid() &&
         stripes() <= table_stripes && table_stripes <= kMaxStripes;
}

base::Bytes EncodeHeader(const Layout& layout, ShardIndex shard) {
  // A parity shard that was added later gives the least m that includes it, so that its bytes do
  // not depend on how m got there.
  const uint32_t m = std::max(layout.k + layout.first_m, shard + 1) - layout.k;
  base::ByteWriter writer;
  writer.Fixed(static_cast<uint64_t>(layout.id));
  writer.Fixed(static_cast<uint16_t>(shard));
  writer.Fixed(static_cast<uint16_t>(layout.k));
  writer.Fixed(static_cast<uint16_t>(m));
  writer.Fixed(kDefaultMatrix);
  writer.Fixed(static_cast<uint8_t>(layout.framed ? 1 : 0));
  writer.Fixed(uint64_t{layout.block_bytes});
  writer.Fixed(layout.length);
  writer.Fixed(layout.table_stripes);
  return base::SealRecord(kShardRecord, writer.bytes());
}

std::optional<Header> DecodeHeader(base::ByteView bytes, std::string_view subject) {
  const auto payload = base::OpenRecord(kShardRecord, bytes, subject);
  if (!payload) return std::nullopt;
  base::ByteReader reader(*payload);
  Header header;
  Layout& layout = header.layout;
  layout.id = SegmentId{reader.Fixed<uint64_t>()};
  header.shard = reader.Fixed<uint16_t>();
  layout.k = reader.Fixed<uint16_t>();
  layout.m = layout.first_m = reader.Fixed<uint16_t>();
  reader.Require(reader.Fixed<uint8_t>() == kDefaultMatrix);
  layout.framed = reader.Varint<uint8_t>(1) != 0;
  const auto block_bytes = reader.Fixed<uint64_t>();
  reader.Require(block_bytes <= kMaxBlockBytes);
  layout.block_bytes = static_cast<uint32_t>(block_bytes);
  layout.length = reader.Fixed<uint64_t>();
  layout.table_stripes = reader.Fixed<uint64_t>();
  if (!reader.Finished() || !layout.Valid() || header.shard >= layout.shards()) return std::nullopt;
  return header;
}

std::string ToString(SegmentId id) { return fmt::format("{:016x}", static_cast<uint64_t>(id)); }

}  // namespace weft::segment
