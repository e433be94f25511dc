#ifndef WEFT_LIVE_BUDGET_H_
#define WEFT_LIVE_BUDGET_H_

#include <cstdint>

namespace weft::live {

inline constexpr uint64_t kLeastMemoryBytes = uint64_t{64} << 20;

// How a mount shares out VolumeOptions::memory_bytes.
struct Budget {
  explicit constexpr Budget(uint64_t bytes)
      : page_bytes(bytes / 8),
        cache_bytes(bytes / 8),
        ahead_bytes(bytes / 4),
        track_bytes(bytes / 8 * 3) {}

  uint64_t page_bytes;   // Of the catalog.
  uint64_t cache_bytes;  // ReadCache.
  uint64_t ahead_bytes;  // What streams read ahead. Their buffers have room for parity too.
  uint64_t track_bytes;  // What files that are being written fill.
};

}  // namespace weft::live

#endif  // WEFT_LIVE_BUDGET_H_
