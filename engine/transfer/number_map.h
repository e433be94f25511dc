// A small map for millions of inode numbers.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

namespace weft::transfer {

// Takes 19 to 29 bytes an entry. It grows in parts, so it never needs twice its memory.
class NumberMap {
 public:
  std::optional<uint64_t> Find(uint64_t key) const;

  // Any value but UINT64_MAX.
  void Set(uint64_t key, uint64_t value);

 private:
  static constexpr uint64_t kVacant = UINT64_MAX;
  static constexpr size_t kParts = 64;

  struct Slot {
    uint64_t key = 0;
    uint64_t value = kVacant;
  };
  struct Part {
    size_t IndexOf(uint64_t key) const;  // Of the key's slot, or else of a vacant one.
    void Grow();

    std::vector<Slot> slots;
    size_t used = 0;
  };

  std::array<Part, kParts> parts_;
};

}  // namespace weft::transfer
