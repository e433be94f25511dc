// The m×k matrix that defines a code, and the named ones that weft and its peers use.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "weft/codes/matrix.h"

namespace weft::codec {

// The point of a shard in the matrix `wide`. The lesser of the data and the parities count up from
// 0, and the others down from 255, so each starts a coset of any size.
constexpr uint8_t WidePoint(size_t k, size_t m, size_t shard) {
  const size_t index = shard < k ? shard : shard - k;
  return static_cast<uint8_t>((shard < k) == (k <= m) ? index : 255 - index);
}

class ParityMatrix {
 public:
  // Both throw kInvalidArgument for an impossible k or m, an unknown name or a wrong size.
  ParityMatrix(int k, int m, std::string_view name);
  ParityMatrix(int k, int m, std::span<const uint8_t> rows);

  size_t k() const { return k_; }
  size_t m() const { return m_; }
  size_t shard_count() const { return k_ + m_; }

  uint8_t at(size_t parity_index, size_t data_index) const {
    return rows_[parity_index * k_ + data_index];
  }
  std::span<const uint8_t> rows() const { return rows_; }

  // A named matrix recovers any m losses. A caller's own may not.
  bool is_named() const { return is_named_; }

  // [C | I], which takes the k+m symbols of a codeword to zero.
  codes::Matrix CheckMatrix() const;

 private:
  ParityMatrix(int k, int m);

  size_t k_;
  size_t m_;
  bool is_named_ = false;
  std::vector<uint8_t> rows_;
};

}  // namespace weft::codec
