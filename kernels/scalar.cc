// The reference kernel: one byte at a time, straight from the definition.
#include <array>

#include "kernels/gf256.h"
#include "kernels/kernel.h"
#include "kernels/subspaces.h"
#include "kernels/xxh3.h"

namespace weft::kernels {
namespace {

size_t RunScalarPass(const Pass& pass) {
  for (size_t position = pass.begin; position < pass.end; ++position) {
    for (size_t row = 0; row < pass.rows; ++row) {
      const uint8_t* coefficients = pass.coefficients + row * pass.row_stride;
      uint8_t sum = pass.addends != nullptr ? pass.addends[row][position] : 0;
      for (size_t column = 0; column < pass.columns; ++column) {
        sum ^= gf256::Multiply(coefficients[column], pass.inputs[column][position]);
      }
      if (pass.outputs != nullptr) {
        pass.outputs[row][position] = sum;
      } else if (sum != 0) {
        return position;
      }
    }
  }
  return pass.end;
}

using Column = std::array<uint8_t, size_t{1} << kMaxLayerLevels>;

void Cross(uint8_t* rows, size_t count, size_t coset, bool joins) {
  const size_t half = count / 2;
  const auto cross_halves = [&] {
    if (half == 1) return;
    Cross(rows, half, 2 * coset, joins);
    Cross(rows + half, half, 2 * coset + 1, joins);
  };
  if (joins) cross_halves();
  const uint8_t factor = ButterflyFactor(coset);
  for (size_t row = 0; row < half; ++row) {
    if (joins) rows[row + half] ^= rows[row];
    rows[row] ^= gf256::Multiply(factor, rows[row + half]);
    if (!joins) rows[row + half] ^= rows[row];
  }
  if (!joins) cross_halves();
}

// One byte of each row of a group.
class ScalarColumn {
 public:
  ScalarColumn(const Layer& layer, const Tile& tile, size_t offset)
      : layer_(layer), tile_(tile), offset_(offset) {}

  void AddJoined(size_t index) {
    Column joined = Load(index);
    Cross(joined.data(), count_, layer_.groups[index].coset, true);
    for (size_t row = 0; row < count_; ++row) rows_[row] ^= joined[row];
  }

  void Run(size_t index) {
    const bool joins = layer_.kind <= LayerKind::kJoin;
    Column rows = layer_.kind == LayerKind::kTurn ? rows_ : Load(index);
    Cross(rows.data(), count_, layer_.groups[index].coset, joins);
    for (size_t row = 0; row < count_; ++row) {
      if (layer_.kind != LayerKind::kScatter) {
        Slot(layer_.groups[index].to_slot, row) = rows[row];
      } else if (const Leaf* leaf = LeafOf(index, row)) {
        tile_.outputs[leaf->buffer][tile_.position + offset_] = Scaled(*leaf, rows[row]);
      }
    }
  }

 private:
  Column Load(size_t index) const {
    Column rows{};
    for (size_t row = 0; row < count_; ++row) {
      if (layer_.kind != LayerKind::kGather) {
        rows[row] = Slot(layer_.groups[index].from_slot, row);
      } else if (const Leaf* leaf = LeafOf(index, row)) {
        rows[row] = Scaled(*leaf, tile_.inputs[leaf->buffer][tile_.position + offset_]);
      }
    }
    return rows;
  }

  uint8_t& Slot(size_t first, size_t row) const {
    return tile_.scratch[(first + (row << layer_.first_level)) * tile_.bytes + offset_];
  }
  const Leaf* LeafOf(size_t index, size_t row) const {
    return (layer_.groups[index].leaf_mask >> row & 1) != 0 ? &layer_.leaves[index * count_ + row]
                                                            : nullptr;
  }
  uint8_t Scaled(const Leaf& leaf, uint8_t byte) const {
    return layer_.is_scaled ? gf256::Multiply(leaf.scale, byte) : byte;
  }

  const Layer& layer_;
  const Tile& tile_;
  const size_t offset_;
  const size_t count_ = size_t{1} << layer_.levels;
  Column rows_{};
};

void RunScalarLayer(const Layer& layer, const Tile& tile) {
  for (size_t offset = 0; offset < tile.bytes << layer.first_level; ++offset) {
    ScalarColumn column(layer, tile, offset);
    for (size_t index = 0; index < layer.group_count; ++index) {
      index < layer.joined_groups ? column.AddJoined(index) : column.Run(index);
    }
  }
}

}  // namespace

extern constinit const Kernel kScalar = {
    .max_rows = kMaxPassRows,
    .uses_forms = false,
    .vector_bytes = 1,
    .run = RunScalarPass,
    .hash = Xxh3,
    .layer_levels = kMaxLayerLevels,
    .costs = {.product = 16, .butterfly = 32, .scaling = 16, .sum = 16, .row = 8},
    .run_layer = RunScalarLayer};

}  // namespace weft::kernels
