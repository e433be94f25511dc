// The keys of formats 2 and 3. Numbers are big-endian, so that keys sort as they do.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "base/bytes.h"

namespace weft::catalog {

// Never used again in a pool.
enum class InodeId : uint64_t {};
inline constexpr InodeId kRootInode{1};

// The first byte of a key. Those of an inode start with its number instead, and so with 1 to 8.
enum class KeyKind : char {
  // In the tree stack.
  kOccupant = 'b',
  kSnapshotName = 'm',
  kOrphan = 'o',

  // In the pool stack.
  kRecoded = 'a',  // Only in format 2.
  kForward = 'f',
  kReleased = 'g',
  kGuest = 'h',
  kSnapshot = 'n',
  kMovedRanges = 'r',
  kSegment = 's',
};

inline bool IsPoolKey(std::string_view key) {
  return !key.empty() && std::string_view("afghnrs").find(key.front()) != std::string_view::npos;
}

// What follows the number, in the keys of an inode other than its own record.
enum class InodePart : char { kAttribute = 'a', kChild = 'c', kExtent = 'e', kParent = 'p' };

class Key {
 public:
  explicit Key(KeyKind kind) : text_(1, static_cast<char>(kind)) {}
  explicit Key(InodeId inode) { Number(inode); }
  Key(InodeId inode, InodePart part) : Key(inode) { text_ += static_cast<char>(part); }

  // A count of bytes, and that many.
  template <typename T>
  Key& Number(T number) {
    const auto value = static_cast<uint64_t>(number);
    const int bytes = (64 - std::countl_zero(value) + 7) / 8;
    text_ += static_cast<char>(bytes);
    return Append(value, bytes);
  }

  // Eight bytes.
  template <typename T>
  Key& Id(T id) {
    return Append(static_cast<uint64_t>(id), 8);
  }

  Key& Text(std::string_view text) {
    text_ += text;
    return *this;
  }

  const std::string& text() const { return text_; }

 private:
  Key& Append(uint64_t value, int bytes) {
    while (bytes-- > 0) text_ += static_cast<char>(value >> (8 * bytes));
    return *this;
  }

  std::string text_;
};

inline uint64_t ReadKeyId(base::ByteReader& reader, size_t bytes = 8) {
  uint64_t value = 0;
  for (const uint8_t byte : reader.Raw(bytes)) value = value << 8 | byte;
  return value;
}

inline uint64_t ReadKeyNumber(base::ByteReader& reader) {
  const auto bytes = reader.Fixed<uint8_t>();
  reader.Require(bytes <= 8);
  const uint64_t value = ReadKeyId(reader, bytes);
  reader.Require(bytes == 0 || (reader.ok() && value >> (8 * (bytes - 1)) != 0));
  return value;
}

inline std::string TextOf(const base::ByteWriter& writer) {
  return std::string(base::AsText(writer.bytes()));
}

}  // namespace weft::catalog
