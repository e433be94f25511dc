// The second primitive of a kernel: a few levels of butterflies, on one tile of many buffers.
// transform.h builds products from these.
#pragma once

#include <cstddef>
#include <cstdint>

namespace weft::kernels {

inline constexpr size_t kMaxLayerLevels = 4;
inline constexpr size_t kMaxTileBytes = 512;
inline constexpr size_t kLeastTurnLevel = 2;  // The first level of a layer of the kind kTurn.

// The same bytes of every buffer. Its scratch memory is cut into *slots* of that length. The
// coefficients of a coset lie in consecutive slots, which a higher layer takes as one long row.
struct Tile {
  const uint8_t* const* inputs;
  uint8_t* const* outputs;
  size_t position;
  size_t bytes;       // Whole cache lines, up to kMaxTileBytes.
  uint8_t* scratch;   // Starts a cache line.
  uint8_t* unwanted;  // A slot for outputs that have no buffer.
  bool stream;        // Write past the caches. The outputs start cache lines at this position.
  bool is_last;       // Of those that do.
};

// One point of the lowest layer.
struct Leaf {
  uint8_t buffer = 0;
  uint8_t scale = 1;
};

// The 2^levels rows that one coset has in a layer.
struct Group {
  uint8_t coset;  // As CosetOf numbers them.
  uint8_t from_slot;
  uint8_t to_slot;
  uint16_t leaf_mask;  // A bit for each leaf that has a buffer. Others are zero, or are not wanted.
};

enum class LayerKind : uint8_t {
  kGather,   // From values in the inputs to coefficients.
  kJoin,     // From the coefficients of small cosets to those of a larger one,
  kSplit,    // and back.
  kTurn,     // Joins some groups, adds them up, and splits the sum into each of the others.
  kScatter,  // From coefficients to values in the outputs.
};

struct Layer {
  LayerKind kind;
  size_t first_level;  // A row has 2^first_level slots.
  size_t levels;       // 1 to Kernel::layer_levels.
  const Group* groups;
  size_t group_count;
  const Leaf* leaves;    // For the first and the last kind: those of each group in turn.
  bool is_scaled;        // Whether their scales count.
  size_t joined_groups;  // For kTurn. They come first.
};

}  // namespace weft::kernels
