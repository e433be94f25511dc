#include "codec/staged_fill.h"

#include "codec/pieces.h"
#include "kernels/product.h"

namespace weft::codec {

using kernels::Lines;
using kernels::TransformPlan;

void StagedFill::Stage::Prepare(const kernels::Kernel& kernel, Lines rows, Lines columns,
                                std::optional<TransformPlan> plan) {
  if (plan) {
    transform_.emplace(kernel, std::move(*plan), columns);
  } else {
    kernels::MakeCauchyEntries(rows, columns, entries_);
  }
}

void StagedFill::Stage::Run(const kernels::Kernel& kernel, std::span<const uint8_t* const> inputs,
                            std::span<uint8_t* const> outputs, size_t begin, size_t end) const {
  if (transform_) return transform_->Run(inputs, outputs, begin, end);
  kernels::MultiplyInCache(kernel, {entries_, inputs, begin, end}, outputs);
}

std::unique_ptr<const StagedFill> StagedFill::Plan(const Code& code, const Roles& roles) {
  const CauchyForm* form = code.regular_form();
  const bool has_data_for_parity = roles.wanted_data().size() == roles.lost_data().size();
  if (form == nullptr || (!roles.wanted_parity().empty() && !has_data_for_parity)) return nullptr;
  const kernels::Kernel& kernel = code.kernel;
  size_t cost = 0;
  const auto plan = [&](Lines rows, Lines columns) {
    std::optional<TransformPlan> found = PlanTransform(kernel, rows, columns);
    cost += found ? found->cost : MatrixCost(kernel, rows.size(), columns.size());
    return found;
  };
  const kernels::LineList used = form->LinesOf(roles.used_parity());
  const kernels::LineList left = form->LinesOf(roles.known_data());
  const kernels::LineList lost_parity = form->LinesOf(roles.wanted_parity());
  const CauchyInverse inverse(*form, roles.lost_data(), roles.used_parity());
  const kernels::LineList solved = inverse.Rows(roles.wanted_data());
  const kernels::LineList sums = inverse.Columns(roles.used_parity());
  std::array plans = {plan(used, left), plan(solved, sums), plan(lost_parity, form->data())};
  cost += roles.used_parity().size() * (kernel.costs.sum + 3 * kernel.costs.row);
  if (!kernels::IsWorthwhile(cost, MatrixCost(kernel, roles.wanted().size(), code.matrix.k())))
    return nullptr;

  auto fill = std::make_unique<StagedFill>(code, roles);
  fill->encode_left_.Prepare(kernel, used, left, std::move(plans[0]));
  fill->solve_.Prepare(kernel, solved, sums, std::move(plans[1]));
  fill->encode_lost_.Prepare(kernel, lost_parity, form->data(), std::move(plans[2]));
  return fill;
}

void StagedFill::FillData(const ShardRange& range) const {
  const auto at = [&](std::span<const uint8_t> shards, size_t position) {
    return Gathered(range.shards, shards, position);
  };
  if (roles_.known_data().empty()) {
    return solve_.Run(kernel_, at(roles_.used_parity(), 0).buffers(),
                      at(roles_.wanted_data(), 0).buffers(), range.begin, range.end);
  }
  const auto fill_piece = [&](size_t position, size_t bytes, std::span<uint8_t* const> sums) {
    encode_left_.Run(kernel_, at(roles_.known_data(), position).buffers(), sums, 0, bytes);
    constexpr uint8_t kOne[] = {1};
    for (size_t i = 0; i < sums.size(); ++i) {
      const uint8_t* parity[] = {range.shards[roles_.used_parity()[i]] + position};
      kernels::MultiplyAdd(kernel_, {kOne, parity, 0, bytes}, sums.subspan(i, 1));
    }
    solve_.Run(kernel_, sums, at(roles_.wanted_data(), position).buffers(), 0, bytes);
    return true;
  };
  ForEachPiece(range.begin, range.end, roles_.used_parity().size(), fill_piece);
}

void StagedFill::Fill(const ShardRange& range) const {
  if (!roles_.wanted_data().empty()) FillData(range);
  if (roles_.wanted_parity().empty()) return;
  encode_lost_.Run(kernel_, range.shards.first(roles_.sources().size()),
                   Gathered(range.shards, roles_.wanted_parity()).buffers(), range.begin,
                   range.end);
}

}  // namespace weft::codec
