#include "kernels/transform.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "kernels/product.h"
#include "kernels/subspaces.h"

namespace weft::kernels {
namespace {

// Beside the lines that pass through on their way in and out, the first of these stays in the
// first-level cache. With shorter tiles than the second, the steps between the loops take too long.
constexpr size_t kGoodScratchBytes = size_t{12} << 10;
constexpr size_t kLeastTileBytes = 3 * kCacheLineBytes;

size_t DivideUp(size_t amount, size_t part) { return (amount + part - 1) / part; }

// Gives each coset of a side its slots, one after another.
class SlotMap {
 public:
  SlotMap(const Side& side, size_t level, size_t first_slot) : level_(level) {
    for (const Terminal& first : CosetsOf(side, level)) {
      firsts_[first.line.point >> level] = first_slot;
      first_slot += size_t{1} << level;
    }
  }

  size_t operator()(size_t point) const {
    return firsts_[point >> level_] + point % (size_t{1} << level_);
  }

 private:
  size_t level_;
  std::array<size_t, kPoints / 2> firsts_;
};

bool StartsLines(std::span<uint8_t* const> buffers, size_t position) {
  return std::ranges::all_of(buffers, [&](const uint8_t* buffer) {
    return reinterpret_cast<uintptr_t>(buffer + position) % kCacheLineBytes == 0;
  });
}

}  // namespace

Transform::Transform(const Kernel& kernel, TransformPlan plan, Lines columns)
    : kernel_(kernel), coset_slots_(size_t{1} << plan.top_level) {
  std::vector<Line> head;
  for (const auto& [line, buffer] : plan.head) {
    head.push_back(line);
    head_buffers_.push_back(buffer);
  }
  MakeCauchyEntries(head, columns, head_rows_);
  Mix(plan);
  groups_.reserve(kPoints);
  leaves_.reserve(kPoints);
  layers_.reserve(2 * plan.layers.size());
  AddJoins(plan);
  AddSplits(plan);
  FuseTopLayers();
}

// Where one side is a single coset, the scales of the other take the weights in.
void Transform::Mix(TransformPlan& plan) {
  const std::vector<Terminal> inputs = CosetsOf(plan.inputs, plan.top_level);
  const std::vector<Terminal> outputs = CosetsOf(plan.outputs, plan.top_level);
  input_cosets_ = inputs.size();
  output_cosets_ = outputs.size();
  weights_.assign(inputs.size() * outputs.size(), 1);
  if (inputs.size() == 1 && plan.outputs.is_scaled) {
    for (Terminal& output : plan.outputs.terminals) {
      output.line.scale = gf256::Multiply(output.line.scale, MixingWeight(plan, output, inputs[0]));
    }
  } else if (outputs.size() == 1 && plan.inputs.is_scaled) {
    for (Terminal& input : plan.inputs.terminals) {
      input.line.scale = gf256::Multiply(input.line.scale, MixingWeight(plan, outputs[0], input));
    }
  } else {
    for (size_t i = 0; i < weights_.size(); ++i) {
      weights_[i] = MixingWeight(plan, outputs[i / inputs.size()], inputs[i % inputs.size()]);
    }
  }
  if (inputs.size() == 1 && std::ranges::all_of(weights_, [](uint8_t one) { return one == 1; })) {
    weights_.clear();
  }
}

// Its groups work in place.
Layer& Transform::AddLayer(LayerKind kind, const Side& side, size_t first_level, size_t levels,
                           const auto& slot_of) {
  Layer& layer =
      layers_.emplace_back(Layer{kind, first_level, levels, groups_.data() + groups_.size(), 0,
                                 leaves_.data() + leaves_.size(), side.is_scaled});
  const size_t points = size_t{1} << (first_level + levels);
  for (const auto& [line, buffer] : side.terminals) {
    const auto coset = static_cast<uint8_t>(CosetOf(line.point, first_level + levels));
    const size_t offset = line.point & (points - 1);
    if (layer.group_count == 0 || groups_.back().coset != coset) {
      const auto slot = static_cast<uint8_t>(slot_of(line.point - offset));
      groups_.push_back({coset, slot, slot});
      ++layer.group_count;
      if (first_level == 0) leaves_.resize(leaves_.size() + points);
    }
    if (first_level != 0) continue;
    leaves_[leaves_.size() - points + offset] = {buffer, line.scale};
    groups_.back().leaf_mask |= static_cast<uint16_t>(1U << offset);
  }
  return layer;
}

void Transform::AddJoins(const TransformPlan& plan) {
  const SlotMap slot_of(plan.inputs, plan.top_level, 0);
  size_t level = 0;
  for (const size_t levels : plan.layers) {
    const Layer& layer = AddLayer(level == 0 ? LayerKind::kGather : LayerKind::kJoin, plan.inputs,
                                  level, levels, slot_of);
    if (level != 0) {
      const Layer& below = layers_[layers_.size() - 2];
      const std::span filled(below.groups, below.group_count);
      for (const Group& group : std::span(layer.groups, layer.group_count)) {
        for (size_t row = 0; row >> levels == 0; ++row) {
          const size_t slot = group.from_slot + (row << level);
          if (std::ranges::binary_search(filled, slot, {},
                                         [](Group one) -> size_t { return one.to_slot; }))
            continue;
          gaps_.push_back({slot, size_t{1} << level});
        }
      }
    }
    level += levels;
  }
}

// With no mixing, every coset starts from the slots of the inputs, and the last one stays there.
void Transform::AddSplits(const TransformPlan& plan) {
  const bool is_shared = weights_.empty();
  slots_ = (is_shared ? output_cosets_ : input_cosets_ + output_cosets_) * coset_slots_;
  const SlotMap unwrapped(plan.outputs, plan.top_level, input_cosets_ * coset_slots_);
  const auto slot_of = [&](size_t point) {
    const size_t slot = unwrapped(point);
    return slot < slots_ ? slot : slot - slots_;
  };
  size_t level = plan.top_level;
  for (auto levels = plan.layers.rbegin(); levels != plan.layers.rend(); ++levels) {
    const size_t first_group = groups_.size();
    level -= *levels;
    AddLayer(level == 0 ? LayerKind::kScatter : LayerKind::kSplit, plan.outputs, level, *levels,
             slot_of);
    if (!is_shared || levels != plan.layers.rbegin()) continue;
    for (Group& group : std::span(groups_).subspan(first_group)) group.from_slot = 0;
  }
  if (is_shared && plan.layers.size() == 1) slots_ = coset_slots_;
}

// With weights of 1 the top layers need no mixing between them, nor a trip through memory. The
// outputs can then take the slots of the inputs.
void Transform::FuseTopLayers() {
  const auto splits = layers_.begin() + std::ssize(layers_) / 2;
  Layer& joins = splits[-1];
  const bool is_one_to_one = input_cosets_ == 1 && output_cosets_ == 1;
  if (std::ranges::any_of(weights_, [](uint8_t weight) { return weight != 1; }) ||
      joins.first_level < kLeastTurnLevel ||
      (joins.levels == kernel_.layer_levels && !is_one_to_one)) {
    return;
  }
  if (!weights_.empty()) {
    const size_t moved = input_cosets_ * coset_slots_;
    for (Group& group :
         std::span(groups_).subspan(static_cast<size_t>(splits->groups - groups_.data()))) {
      group.from_slot = group.to_slot = static_cast<uint8_t>(group.to_slot - moved);
    }
    slots_ = std::max(input_cosets_, output_cosets_) * coset_slots_;
    weights_.clear();
  }
  joins.kind = LayerKind::kTurn;
  joins.joined_groups = joins.group_count;
  joins.group_count += splits->group_count;
  layers_.erase(splits);
}

void Transform::RunMixing(const Tile& tile) const {
  const size_t bytes = coset_slots_ * tile.bytes;
  std::array<uint8_t*, kPoints / 2> cosets;
  for (size_t i = 0; i < input_cosets_ + output_cosets_; ++i) cosets[i] = tile.scratch + i * bytes;
  MultiplyInCache(kernel_, {weights_, {cosets.data(), input_cosets_}, 0, bytes},
                  {&cosets[input_cosets_], output_cosets_});
}

void Transform::Run(std::span<const uint8_t* const> inputs, std::span<uint8_t* const> outputs,
                    size_t begin, size_t end, bool may_stream) const {
  std::array<const uint8_t*, kPoints> fed;
  std::array<uint8_t*, kPoints> head;
  if (!head_buffers_.empty()) std::ranges::copy(inputs, fed.begin());
  for (size_t i = 0; i < head_buffers_.size(); ++i) {
    fed[inputs.size() + i] = head[i] = outputs[head_buffers_[i]];
  }
  const size_t length = end - begin;
  const size_t most_lines =
      std::min(std::clamp(kGoodScratchBytes / slots_, kLeastTileBytes, kMaxTileBytes), length) /
      kCacheLineBytes;
  const size_t lines = DivideUp(length, kCacheLineBytes);
  const size_t tile_bytes = DivideUp(lines, DivideUp(lines, most_lines)) * kCacheLineBytes;
  const bool stream = may_stream && kernel_.vector_bytes == kCacheLineBytes &&
                      length * (inputs.size() + outputs.size()) >= 2 * CachedBytes() &&
                      StartsLines(outputs, begin);
  alignas(kCacheLineBytes) uint8_t scratch[(kPoints + 1) * kLeastTileBytes];
  Tile tile{.inputs = head_buffers_.empty() ? inputs.data() : fed.data(),
            .outputs = outputs.data(),
            .scratch = scratch,
            .unwanted = scratch + slots_ * tile_bytes};
  for (size_t position = begin; position < end; position += tile_bytes) {
    // The last tile moves back to have whole lines. To write a byte twice does no harm.
    tile.bytes = std::min(tile_bytes, DivideUp(end - position, kCacheLineBytes) * kCacheLineBytes);
    tile.position = std::min(position, end - tile.bytes);
    tile.stream = stream && tile.position == position;
    tile.is_last = position + 2 * tile_bytes >= end;
    if (!head_buffers_.empty()) {
      MultiplyInCache(kernel_, {head_rows_, inputs, tile.position, tile.position + tile.bytes},
                      {head.data(), head_buffers_.size()});
    }
    for (const Gap& gap : gaps_)
      std::memset(scratch + gap.slot * tile.bytes, 0, gap.slots * tile.bytes);
    for (size_t i = 0; i < layers_.size(); ++i) {
      if (i == layers_.size() / 2 && !weights_.empty()) RunMixing(tile);
      kernel_.run_layer(layers_[i], tile);
    }
  }
}

}  // namespace weft::kernels
