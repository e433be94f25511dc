// Where the bytes of a segment lie in its shard files. docs/format.md has the picture.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/record.h"
#include "io/buffer.h"
#include "weft/reports.h"

namespace weft::segment {

enum class SegmentId : uint64_t {};

// Narrower than a stripe number, so that -Wconversion refuses one in place of the other.
using ShardIndex = uint32_t;

inline constexpr base::RecordKind kShardRecord{"weftshrd", 1};
inline constexpr size_t kHeaderBytes = 64;
inline constexpr size_t kTableEntryBytes = 16;
inline constexpr uint64_t kMaxStripes = uint64_t{1} << 24;
inline constexpr uint64_t kMaxBlockBytes = uint64_t{1} << 20;
inline constexpr uint64_t kMaxStripeBytes = uint64_t{32} << 20;  // With the parity.

constexpr uint64_t DivideUp(uint64_t amount, uint64_t unit) {
  return amount / unit + (amount % unit != 0 ? 1 : 0);
}

struct Geometry {
  uint32_t k = 0;
  uint32_t m = 0;
  uint32_t block_bytes = 0;

  uint32_t shards() const { return k + m; }
  uint64_t stripe_bytes() const { return uint64_t{k} * block_bytes; }
  bool Valid() const;
  bool operator==(const Geometry&) const = default;
};

// Throws kInvalidArgument, saying what is wrong.
Geometry CheckedGeometry(int64_t k, int64_t m, uint64_t block_bytes);

struct Layout : Geometry {
  SegmentId id{};
  uint32_t first_m = 0;  // m when the segment was written, which is what its headers say.
  uint64_t length = 0;

  // The room before the blocks: at least stripes(), and more if the length was not yet known.
  uint64_t table_stripes = 0;
  bool framed = false;  // Its bytes are not its content: see framing.h.

  uint64_t stripes() const { return DivideUp(length, stripe_bytes()); }

  // Only the last stripe is short.
  uint32_t BlockBytes(uint64_t stripe) const;

  // The bytes of the segment in a data block. Empty if the block is all padding.
  ByteRange DataRange(uint64_t stripe, ShardIndex shard) const;

  // Parts of a shard file.
  ByteRange Head() const;
  ByteRange Blocks(uint64_t first_stripe, uint64_t end_stripe) const;
  ByteRange Tail() const;
  uint64_t shard_bytes() const { return Tail().end(); }

  bool Valid() const;
  bool operator==(const Layout&) const = default;
};

struct Header {
  Layout layout;
  ShardIndex shard = 0;
};

// kHeaderBytes long.
base::Bytes EncodeHeader(const Layout& layout, ShardIndex shard);
std::optional<Header> DecodeHeader(base::ByteView bytes, std::string_view subject);

std::string ToString(SegmentId id);

}  // namespace weft::segment
