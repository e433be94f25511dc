// Reconstructs many shards of a wide code in stages that suit a transform.
//
// The inverse of the whole loss has scales and gaps all over. So the first stage only encodes the
// data that are left, and adds the parities to that. What remains is the parity of the lost data
// alone, and the second stage solves that small system. The third encodes lost parities anew.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "codec/code.h"
#include "codec/loss.h"
#include "kernels/transform.h"

namespace weft::codec {

// Threads may share it.
class StagedFill {
 public:
  // Null unless it beats one matrix.
  static std::unique_ptr<const StagedFill> Plan(const Code& code, const Roles& roles);

  StagedFill(const Code& code, Roles roles) : kernel_(code.kernel), roles_(roles) {}

  // The range has Transform::kLeastBytes at least.
  void Fill(const ShardRange& range) const;

 private:
  // One Cauchy product, which may have no rows or no columns.
  class Stage {
   public:
    void Prepare(const kernels::Kernel& kernel, kernels::Lines rows, kernels::Lines columns,
                 std::optional<kernels::TransformPlan> plan);
    void Run(const kernels::Kernel& kernel, std::span<const uint8_t* const> inputs,
             std::span<uint8_t* const> outputs, size_t begin, size_t end) const;

   private:
    std::vector<uint8_t> entries_;
    std::optional<kernels::Transform> transform_;
  };

  void FillData(const ShardRange& range) const;

  const kernels::Kernel& kernel_;
  Roles roles_;
  Stage encode_left_;
  Stage solve_;
  Stage encode_lost_;
};

}  // namespace weft::codec
