// Little-endian integers, varints and strings, to and from bytes.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace weft::base {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

inline ByteView AsBytes(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

inline std::string_view AsText(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

template <std::unsigned_integral T>
void Store(T value, uint8_t* to) {
  for (size_t i = 0; i < sizeof(T); ++i) to[i] = static_cast<uint8_t>(value >> (8 * i));
}

template <std::unsigned_integral T>
T Load(const uint8_t* from) {
  uint64_t value = 0;
  for (size_t i = 0; i < sizeof(T); ++i) value |= uint64_t{from[i]} << (8 * i);
  return static_cast<T>(value);
}

class ByteWriter {
 public:
  template <std::unsigned_integral T>
  void Fixed(T value) {
    bytes_.resize(bytes_.size() + sizeof(T));
    Store(value, &bytes_[bytes_.size() - sizeof(T)]);
  }

  // Seven bits a byte, lowest first.
  void Varint(uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes_.push_back(static_cast<uint8_t>(value | 0x80));
    bytes_.push_back(static_cast<uint8_t>(value));
  }

  // Zigzag: 0, -1, 1, -2 become 0, 1, 2, 3.
  void Signed(int64_t value) {
    Varint((static_cast<uint64_t>(value) << 1) ^ static_cast<uint64_t>(value >> 63));
  }

  void Raw(ByteView bytes) { bytes_.insert(bytes_.end(), bytes.begin(), bytes.end()); }

  void String(std::string_view text) {
    Varint(text.size());
    Raw(AsBytes(text));
  }

  // The first bytes, which have been written.
  void Overwrite(ByteView bytes) { std::ranges::copy(bytes, bytes_.begin()); }

  size_t size() const { return bytes_.size(); }
  ByteView bytes() const { return bytes_; }
  Bytes Take() { return std::move(bytes_); }
  void Reserve(size_t bytes) { bytes_.reserve(bytes); }
  void Clear() { bytes_.clear(); }

 private:
  Bytes bytes_;
};

// Never reads out of bounds. After the first thing that does not fit, ok() is false and every call
// gives zero, so a parser checks once, at its end.
class ByteReader {
 public:
  explicit ByteReader(ByteView bytes) : rest_(bytes) {}

  template <std::unsigned_integral T>
  T Fixed() {
    const ByteView bytes = Raw(sizeof(T));
    return bytes.empty() ? T{0} : Load<T>(bytes.data());
  }

  template <std::unsigned_integral T = uint64_t>
  T Varint(T max = static_cast<T>(-1)) {
    uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const uint64_t byte = Fixed<uint8_t>();
      value |= (byte & 0x7F) << shift;
      if (byte >= 0x80) continue;
      Require(value <= max);
      return ok_ ? static_cast<T>(value) : T{0};
    }
    Require(false);
    return 0;
  }

  int64_t Signed() {
    const uint64_t value = Varint();
    return static_cast<int64_t>((value >> 1) ^ (0 - (value & 1)));
  }

  // How many items follow, each at least `item_bytes` long: never more than the input can hold.
  size_t Count(size_t item_bytes) { return Varint<size_t>(rest_.size() / item_bytes); }

  ByteView Raw(size_t length) {
    Require(length <= rest_.size());
    if (!ok_) return {};
    const ByteView bytes = rest_.first(length);
    rest_ = rest_.subspan(length);
    return bytes;
  }

  std::string_view String() { return AsText(Raw(Varint<size_t>())); }

  std::string_view Rest() { return AsText(Raw(rest_.size())); }

  void Require(bool condition) {
    if (condition) return;
    ok_ = false;
    rest_ = {};
  }

  bool ok() const { return ok_; }
  bool empty() const { return rest_.empty(); }
  bool Finished() const { return ok_ && rest_.empty(); }

 private:
  ByteView rest_;
  bool ok_ = true;
};

}  // namespace weft::base
