#include "kernels/transform_plan.h"

#include <algorithm>
#include <array>
#include <bit>

#include "kernels/subspaces.h"

namespace weft::kernels {
namespace {

// With fewer rows or columns, no plan is worth looking for.
constexpr size_t kLeastLines = 5;

// The lowest level at which two points share a coset.
size_t MeetingLevel(const Terminal& one, const Terminal& other) {
  return static_cast<size_t>(std::bit_width<unsigned>(one.line.point ^ other.line.point));
}

bool HasLowerPoint(const Terminal& one, const Terminal& other) {
  return one.line.point < other.line.point;
}

std::vector<Terminal> Sorted(Lines lines) {
  std::vector<Terminal> terminals(lines.size());
  const bool falls = lines.front().point > lines.back().point;
  for (size_t i = 0; i < lines.size(); ++i) {
    terminals[falls ? lines.size() - 1 - i : i] = {lines[i], static_cast<uint8_t>(i)};
  }
  if (!std::ranges::is_sorted(terminals, HasLowerPoint))
    std::ranges::sort(terminals, HasLowerPoint);
  return terminals;
}

// What the cost of a side depends on.
struct Census {
  explicit Census(const std::vector<Terminal>& terminals)
      : first_point(terminals.front().line.point) {
    cosets[kPointLevels] = 1;
    for (size_t i = 1; i < terminals.size(); ++i) {
      const size_t level = MeetingLevel(terminals[i - 1], terminals[i]);
      ++cosets[level - 1];
      if (terminals[i - 1].line.scale == terminals[i].line.scale) continue;
      scaled_from = std::min(scaled_from, level);
    }
    for (size_t level = kPointLevels; level-- > 0;) cosets[level] += cosets[level + 1];
  }

  size_t LayerCost(const Costs& costs, size_t from, size_t to) const {
    size_t cost = (cosets[to] << to) * costs.row;
    for (size_t level = from; level < to; ++level) {
      // The lowest layer leaves out the quarters that have no line.
      const size_t grain = from == 0 ? std::max(level + 3, to) - 2 : to;
      cost += (cosets[grain] << (grain - 1)) * costs.butterfly;
      if (first_point >> (level + 1) == 0) cost -= (costs.butterfly - costs.sum) << level;
    }
    return cost + (from == 0 && is_scaled ? cosets[0] * costs.scaling : 0);
  }

  std::array<size_t, kPointLevels + 1> cosets{};  // By level.
  size_t first_point;
  size_t scaled_from = kPointLevels;
  bool is_scaled = false;
};

class Planner {
 public:
  Planner(const Kernel& kernel, Lines rows, Lines columns)
      : kernel_(kernel),
        columns_(columns.size()),
        least_cost_(MatrixCost(kernel, rows.size(), columns.size())),
        trial_{.inputs = {Sorted(columns)}, .outputs = {Sorted(rows)}} {}

  std::optional<TransformPlan> Run() {
    const Census inputs(trial_.inputs.terminals);
    Census outputs(trial_.outputs.terminals);
    for (trial_.top_level = 1; trial_.top_level < kPointLevels; ++trial_.top_level) {
      const bool has_grown = GrowHead();
      if (trial_.outputs.terminals.empty() || HeadCost() >= least_cost_) break;
      if (has_grown) outputs = Census(trial_.outputs.terminals);
      Consider(trial_, inputs, outputs);
      if (trial_.head.empty() || inputs.scaled_from > trial_.top_level) continue;
      TransformPlan fed = FeedingHead();
      Consider(fed, Census(fed.inputs.terminals), Census(fed.outputs.terminals));
    }
    return std::move(best_);
  }

 private:
  size_t HeadCost() const { return MatrixCost(kernel_, trial_.head.size(), columns_); }

  bool GrowHead() {
    const std::vector<Terminal>& inputs = trial_.inputs.terminals;
    return 0 != std::erase_if(trial_.outputs.terminals, [&](const Terminal& output) {
             const size_t coset = output.line.point >> trial_.top_level;
             const auto coset_of = [&](const Terminal& input) -> size_t {
               return input.line.point >> trial_.top_level;
             };
             if (coset < coset_of(inputs.front()) || coset > coset_of(inputs.back()) ||
                 !std::ranges::binary_search(inputs, coset, {}, coset_of)) {
               return false;
             }
             trial_.head.push_back(output);
             return true;
           });
  }

  // The lines are those of a polynomial's values, which more of its values determine too. Where the
  // head completes the last coset of counting points, the scales become even.
  TransformPlan FeedingHead() const {
    TransformPlan fed = trial_;
    std::vector<Line> head;
    for (const Terminal& output : fed.head) {
      const auto buffer = static_cast<uint8_t>(columns_ + head.size());
      fed.inputs.terminals.push_back(
          {{output.line.point, gf256::Divide(1, output.line.scale)}, buffer});
      head.push_back(output.line);
    }
    std::ranges::sort(fed.inputs.terminals, HasLowerPoint);
    const auto distances = [&](Line line) { return gf256::kExp[LogOfDistances(line.point, head)]; };
    for (auto& [line, buffer] : fed.inputs.terminals) {
      line.scale = gf256::Divide(line.scale, distances(line));
    }
    for (auto& [line, buffer] : fed.outputs.terminals) {
      line.scale = gf256::Multiply(line.scale, distances(line));
    }
    return fed;
  }

  // One coset's coefficients serve as they are, where scaling the other side takes the weights in.
  size_t MixingCost(const TransformPlan& plan, size_t rows, size_t columns) const {
    const Costs& costs = kernel_.costs;
    // The weights have pairs, as form.h says.
    const size_t paired = kernel_.uses_forms ? rows / 2 * (columns / 2) * costs.product : 0;
    const size_t products =
        MatrixCost(kernel_, rows, columns) - paired + (rows + columns) * costs.row;
    if (rows != 1 && columns != 1) return products;
    const auto has_unit_weights = [&] {
      const Terminal& output = plan.outputs.terminals.front();
      const Terminal& input = plan.inputs.terminals.front();
      return MixingWeight(plan, output, input) == 1 &&
             MixingWeight(plan, plan.outputs.terminals.back(), plan.inputs.terminals.back()) == 1;
    };
    const bool is_plain = (columns == 1 && plan.outputs.is_scaled) ||
                          (rows == 1 && plan.inputs.is_scaled) || has_unit_weights();
    return !is_plain ? products : columns == 1 ? 0 : columns * costs.sum + costs.row;
  }

  void Consider(TransformPlan& plan, Census inputs, Census outputs) {
    const size_t top = plan.top_level;
    plan.inputs.is_scaled = inputs.is_scaled = inputs.scaled_from <= top;
    plan.outputs.is_scaled = outputs.is_scaled = outputs.scaled_from <= top;
    // For each level, the cheapest layers up to it, and where the last of them starts.
    std::array<std::pair<size_t, size_t>, kPointLevels> ways{};
    for (size_t to = 1; to <= top; ++to) {
      ways[to].first = SIZE_MAX;
      for (size_t from = to - std::min(to, kernel_.layer_levels); from < to; ++from) {
        const size_t cost = ways[from].first + inputs.LayerCost(kernel_.costs, from, to) +
                            outputs.LayerCost(kernel_.costs, from, to);
        // The lowest layer has short rows, so it wins a tie by taking more levels.
        if (cost <= ways[to].first) ways[to] = {cost, from};
      }
    }
    plan.cost = HeadCost() + ways[top].first +
                (MixingCost(plan, outputs.cosets[top], inputs.cosets[top]) << top);
    if (plan.cost >= least_cost_) return;
    least_cost_ = plan.cost;
    best_ = plan;
    for (size_t to = top; to != 0; to = ways[to].second) {
      best_->layers.insert(best_->layers.begin(), to - ways[to].second);
    }
  }

  const Kernel& kernel_;
  size_t columns_;
  size_t least_cost_;
  TransformPlan trial_;
  std::optional<TransformPlan> best_;
};

}  // namespace

// A pass makes each input ready once, for all its rows.
size_t MatrixCost(const Kernel& kernel, size_t rows, size_t columns) {
  const Costs& costs = kernel.costs;
  const size_t readying =
      std::max(costs.butterfly, costs.product + costs.sum) - costs.product - costs.sum;
  const size_t passes = (rows + kernel.max_rows - 1) / kernel.max_rows;
  return columns * (rows * costs.product + passes * readying);
}

std::optional<TransformPlan> PlanTransform(const Kernel& kernel, Lines rows, Lines columns) {
  if (std::min(rows.size(), columns.size()) < kLeastLines) return std::nullopt;
  std::optional<TransformPlan> plan = Planner(kernel, rows, columns).Run();
  if (plan && !IsWorthwhile(plan->cost, MatrixCost(kernel, rows.size(), columns.size())))
    plan.reset();
  return plan;
}

std::vector<Terminal> CosetsOf(const Side& side, size_t level) {
  std::vector<Terminal> firsts;
  firsts.reserve(side.terminals.size());
  for (const Terminal& terminal : side.terminals) {
    if (firsts.empty() || MeetingLevel(firsts.back(), terminal) > level) firsts.push_back(terminal);
  }
  return firsts;
}

uint8_t MixingWeight(const TransformPlan& plan, const Terminal& output, const Terminal& input) {
  const uint8_t scale = gf256::Multiply(plan.outputs.is_scaled ? 1 : output.line.scale,
                                        plan.inputs.is_scaled ? 1 : input.line.scale);
  return gf256::Multiply(scale, CosetWeight(input.line.point, output.line.point, plan.top_level));
}

}  // namespace weft::kernels
