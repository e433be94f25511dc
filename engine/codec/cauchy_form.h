// A generalised Reed-Solomon code, as the points and scales of its parity matrix.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "codec/parity_matrix.h"
#include "kernels/cauchy.h"

namespace weft::codec {

class CauchyForm {
 public:
  // Recognises it from the entries. Every named matrix has one, but `power` and, at m = 3, `fast`.
  static std::optional<CauchyForm> Of(const ParityMatrix& matrix);

  // By shard. The data are the columns, and the parities the rows.
  kernels::Lines lines() const { return lines_; }
  kernels::Lines data() const { return lines().first(k_); }
  kernels::Lines parity() const { return lines().subspan(k_); }
  kernels::LineList LinesOf(std::span<const uint8_t> shards) const;

  // Whether the points fill cosets, so that a transform may pay.
  bool is_regular() const { return is_regular_; }

 private:
  CauchyForm(size_t k, std::vector<kernels::Line> lines, bool is_regular)
      : k_(k), lines_(std::move(lines)), is_regular_(is_regular) {}

  size_t k_;
  std::vector<kernels::Line> lines_;
  bool is_regular_;
};

// The closed form of the matrix that gives shards from k sources: the data less some that are
// lost, and as many parities. It is a scaled Cauchy matrix too.
class CauchyInverse {
 public:
  CauchyInverse(const CauchyForm& form, std::span<const uint8_t> lost_data,
                std::span<const uint8_t> used_parity);

  // For shards that are sources, and for shards that are not.
  kernels::LineList Columns(std::span<const uint8_t> sources) const;
  kernels::LineList Rows(std::span<const uint8_t> targets) const;

 private:
  kernels::Line ColumnOf(uint8_t shard) const;

  const CauchyForm& form_;
  kernels::LineList lost_;
  kernels::LineList used_;
};

}  // namespace weft::codec
