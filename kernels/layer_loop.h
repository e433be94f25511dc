// The one loop of a transform: it takes a layer's groups through a tile. What loop.h says of
// instructions that the CPU may lack holds here too.
#pragma once

#include "kernels/butterflies.h"
#include "kernels/kernel.h"
#include "kernels/layer.h"
#include "kernels/tables.h"

namespace weft::kernels {

template <class Multiplier, size_t kLevels>
class LayerLoop {
 public:
  template <LayerKind kKind>
  [[gnu::flatten, gnu::noinline]] static void Run(const Layer& layer, const Tile& tile) {
    if constexpr (kKind == LayerKind::kTurn) {
      Turn(layer, tile);
    } else {
      for (size_t index = 0; index < layer.group_count; ++index) {
        WithButterflies(layer.groups[index], [&](const auto& butterflies) {
          RunGroup<kKind>(butterflies, layer, index, tile);
        });
      }
    }
  }

 private:
  using Vector = typename Multiplier::Vector;
  static constexpr size_t kRows = size_t{1} << kLevels;
  using Rows = Vector[kRows];

  static constexpr auto kHasAll = [](size_t, size_t) { return true; };

  // Consecutive rows of the scratch memory.
  struct Slots {
    uint8_t* first;
    size_t length;

    // It steps from row to row. Left alone, compilers keep a pointer for each, and spill them.
    auto Walk(size_t offset) const {
      return [at = first + offset, stride = length]() mutable {
        uint8_t* row = at;
        at += stride;
        asm("" : "+r"(at));
        return row;
      };
    }
  };

  static Slots SlotsOf(const Layer& layer, const Tile& tile, size_t slot) {
    return {tile.scratch + slot * tile.bytes, tile.bytes << layer.first_level};
  }

  static void Load(Rows& rows, Slots slots, size_t offset) {
    auto next = slots.Walk(offset);
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      rows[row] = Vector::load_aligned(next());
      Multiplier::Isa::Pin(rows[row]);
    }
  }

  static void Store(const Rows& rows, Slots slots, size_t offset) {
    auto next = slots.Walk(offset);
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) rows[row].store_aligned(next());
  }

  static void JoinFrom(const auto& butterflies, Rows& rows, Slots slots, size_t offset) {
    auto next = slots.Walk(offset);
    butterflies.Join(rows, kHasAll, [&](size_t) { return Vector::load_aligned(next()); });
  }

  static void SplitTo(const auto& butterflies, Rows& rows, Slots slots, size_t offset) {
    auto next = slots.Walk(offset);
    butterflies.Split(rows, kHasAll, [&](size_t, Vector bytes) { bytes.store_aligned(next()); });
  }

  static void WithButterflies(Group group, const auto& use) {
    if ((group.coset & (group.coset - 1)) == 0)
      return use(Butterflies<Multiplier, kLevels, true>(group.coset));
    use(Butterflies<Multiplier, kLevels, false>(group.coset));
  }

  template <LayerKind kKind>
  static void RunGroup(const auto& butterflies, const Layer& layer, size_t index,
                       const Tile& tile) {
    const Group group = layer.groups[index];
    const Slots from = SlotsOf(layer, tile, group.from_slot);
    const Slots to = SlotsOf(layer, tile, group.to_slot);
    if constexpr (kKind == LayerKind::kGather) {
      Gather(butterflies, {layer.leaves + index * kRows, group.leaf_mask, layer.is_scaled}, tile,
             to);
    } else if constexpr (kKind == LayerKind::kScatter) {
      Scatter(butterflies, {layer.leaves + index * kRows, group.leaf_mask, layer.is_scaled}, tile,
              from);
    } else {
      for (size_t offset = 0; offset < from.length; offset += Vector::size) {
        Rows rows;
        if constexpr (kKind == LayerKind::kJoin) {
          JoinFrom(butterflies, rows, from, offset);
          Store(rows, to, offset);
        } else {
          Load(rows, from, offset);
          SplitTo(butterflies, rows, to, offset);
        }
      }
    }
  }

  static void Turn(const Layer& layer, const Tile& tile) {
    const Group* const groups = layer.groups;
    const size_t joined = layer.joined_groups;
    const size_t count = layer.group_count;
    uint8_t* const scratch = tile.scratch;
    const size_t bytes = tile.bytes;
    const size_t length = bytes << layer.first_level;
    const auto join = [&](Group group, Rows& rows, size_t offset) {
      WithButterflies(group, [&](const auto& butterflies) {
        JoinFrom(butterflies, rows, {scratch + group.from_slot * bytes, length}, offset);
      });
    };
    const auto split = [&](Group group, Rows& rows, size_t offset) {
      WithButterflies(group, [&](const auto& butterflies) {
        SplitTo(butterflies, rows, {scratch + group.to_slot * bytes, length}, offset);
      });
    };
    if (count == 2) {
      const Group first = groups[0];
      const Group last = groups[1];
      for (size_t offset = 0; offset < length; offset += Vector::size) {
        Rows rows;
        join(first, rows, offset);
        split(last, rows, offset);
      }
      return;
    }
    // Few rows go several vectors at a time, or the loops over the groups would take the time.
    constexpr size_t kWide =
        kRows * 4 < Multiplier::Isa::kRegisters ? Multiplier::Isa::kRegisters / 4 / kRows : 1;
    static_assert(kWide * Vector::size <= kCacheLineBytes << kLeastTurnLevel);
    for (size_t offset = 0; offset < length; offset += kWide * Vector::size) {
      Rows sums[kWide];
      const auto for_each_vector = [&](Group group, size_t slot, const auto& step) {
        WithButterflies(group, [&](const auto& butterflies) {
          WEFT_UNROLL for (size_t v = 0; v < kWide; ++v) {
            step(butterflies, sums[v], Slots{scratch + slot * bytes, length},
                 offset + v * Vector::size);
          }
        });
      };
      for_each_vector(groups[0], groups[0].from_slot,
                      [](const auto& butterflies, Rows& sum, Slots from, size_t at) {
                        JoinFrom(butterflies, sum, from, at);
                      });
      for (size_t i = 1; i < joined; ++i) {
        for_each_vector(groups[i], groups[i].from_slot,
                        [](const auto& butterflies, Rows& sum, Slots from, size_t at) {
                          Rows rows;
                          JoinFrom(butterflies, rows, from, at);
                          WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) sum[row] ^=
                              rows[row];
                        });
      }
      for (size_t i = joined; i < count; ++i) {
        for_each_vector(groups[i], groups[i].to_slot,
                        [](const auto& butterflies, const Rows& sum, Slots to, size_t at) {
                          Rows rows;
                          WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) rows[row] = sum[row];
                          SplitTo(butterflies, rows, to, at);
                        });
      }
    }
  }

  // Those of one group. Quarters that have no buffer are left out.
  struct Leaves {
    static constexpr size_t kQuarter = kRows > 4 ? kRows / 4 : 1;

    const Leaf* leaves;
    unsigned mask;
    bool is_scaled;

    bool Has(size_t first, size_t count) const {
      return (mask >> first & ((1U << count) - 1)) != 0;
    }
    bool Needs(size_t first, size_t count) const { return count < kQuarter || Has(first, count); }

    bool is_plain() const {
      bool has_all = !is_scaled;
      WEFT_UNROLL for (size_t first = 0; first < kRows; first += kQuarter) has_all &=
          Has(first, kQuarter);
      return has_all;
    }

    Vector Scale(size_t row, Vector bytes) const {
      const auto factor = Multiplier::Load(Multiplier::TableOf(leaves[row].scale));
      return Multiplier::MultiplyAdd(Vector(uint8_t{0}), factor, Multiplier::Prepare(bytes));
    }
  };

  // Calls `step(offset, needs, place)` for each vector of the tile, where `place(row)` gives that
  // row's bytes. It reads each pointer where it is used, since they do not fit the registers.
  template <class Byte>
  static void ForEachVector(Byte* const* buffers, Byte* none, Leaves leaves, const Tile& tile,
                            const auto& step) {
    Byte* pointers[kRows];
    WEFT_UNROLL for (size_t row = 0; row < kRows; ++row) {
      pointers[row] =
          leaves.Has(row, 1) ? buffers[leaves.leaves[row].buffer] + tile.position : none;
    }
    const size_t length = tile.bytes;
    for (size_t offset = 0; offset < length; offset += Vector::size) {
      Byte* const* opaque = pointers;
      asm volatile("" : "+r"(opaque), "+r"(leaves.mask) : "m"(pointers));
      const auto place = [=, ahead = offset + length](size_t row, bool fetches = true) {
        // No CPU follows hundreds of buffers by itself, so each access also fetches for the next
        // tile. That may lie past the end of the buffer.
        const uintptr_t next = reinterpret_cast<uintptr_t>(opaque[row]) + ahead;
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        if (fetches) __builtin_prefetch(reinterpret_cast<const void*>(next), 0, 2);
        return opaque[row] + offset;
      };
      step(
          offset, [&](size_t first, size_t count) { return leaves.Needs(first, count); }, place);
    }
  }

  static void Gather(const auto& butterflies, Leaves leaves, const Tile& tile, Slots to) {
    const auto run = [&]<bool kIsPlain, bool kIsScaled>() {
      ForEachVector(
          tile.inputs, kTables.zeros, leaves, tile,
          [&](size_t offset, const auto& needs, const auto& place) {
            const auto load = [&](size_t row) {
              const Vector bytes = Vector::load_unaligned(place(row));
              return kIsScaled ? leaves.Scale(row, bytes) : bytes;
            };
            Rows rows;
            butterflies.Join(
                rows, [&](size_t first, size_t count) { return kIsPlain || needs(first, count); },
                load);
            Store(rows, to, offset);
          });
    };
    if (leaves.is_plain()) return run.template operator()<true, false>();
    leaves.is_scaled ? run.template operator()<false, true>()
                     : run.template operator()<false, false>();
  }

  static void Scatter(const auto& butterflies, Leaves leaves, const Tile& tile, Slots from) {
    const bool stream = tile.stream && leaves.mask == (1U << kRows) - 1;
    const auto run = [&]<bool kIsPlain, bool kHasOptions>() {
      ForEachVector(
          tile.outputs, tile.unwanted, leaves, tile,
          [&](size_t offset, const auto& needs, const auto& place) {
            const auto store = [&](size_t row, Vector bytes) {
              if (kHasOptions && leaves.is_scaled) bytes = leaves.Scale(row, bytes);
              if (kHasOptions && stream) return Multiplier::Isa::Stream(place(row, false), bytes);
              bytes.store_unaligned(place(row));
            };
            Rows rows;
            Load(rows, from, offset);
            butterflies.Split(
                rows, [&](size_t first, size_t count) { return kIsPlain || needs(first, count); },
                store);
          });
    };
    if (leaves.is_scaled || stream) return run.template operator()<false, true>();
    leaves.is_plain() ? run.template operator()<true, false>()
                      : run.template operator()<false, false>();
  }
};

template <class Multiplier, size_t kLevels = 1>
void RunLayer(const Layer& layer, const Tile& tile) {
  if constexpr (kLevels < Multiplier::kLayerLevels) {
    if (layer.levels > kLevels) return RunLayer<Multiplier, kLevels + 1>(layer, tile);
  }
  using Loop = LayerLoop<Multiplier, kLevels>;
  switch (layer.kind) {
    case LayerKind::kGather:
      return Loop::template Run<LayerKind::kGather>(layer, tile);
    case LayerKind::kJoin:
      return Loop::template Run<LayerKind::kJoin>(layer, tile);
    case LayerKind::kTurn:
      return Loop::template Run<LayerKind::kTurn>(layer, tile);
    case LayerKind::kSplit:
      return Loop::template Run<LayerKind::kSplit>(layer, tile);
    case LayerKind::kScatter:
      Loop::template Run<LayerKind::kScatter>(layer, tile);
      if (tile.stream && tile.is_last) Multiplier::Isa::EndStreams();
  }
}

}  // namespace weft::kernels
