#include "transfer/number_map.h"

#include <utility>

#include "base/assert.h"

namespace weft::transfer {
namespace {

// Inode numbers come in runs and strides, which open addressing needs spread out.
uint64_t Scatter(uint64_t key) {
  constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  key *= kGoldenRatio;
  return ((key ^ (key >> 32)) * kGoldenRatio) >> 24;
}

}  // namespace

size_t NumberMap::Part::IndexOf(uint64_t key) const {
  size_t index = Scatter(key) / kParts % slots.size();
  while (slots[index].value != kVacant && slots[index].key != key) {
    if (++index == slots.size()) index = 0;
  }
  return index;
}

void NumberMap::Part::Grow() {
  const std::vector<Slot> old = std::exchange(slots, std::vector<Slot>(slots.size() * 3 / 2 + 8));
  for (const Slot& slot : old) {
    if (slot.value != kVacant) slots[IndexOf(slot.key)] = slot;
  }
}

std::optional<uint64_t> NumberMap::Find(uint64_t key) const {
  const Part& part = parts_[Scatter(key) % kParts];
  if (part.used == 0) return std::nullopt;
  const uint64_t value = part.slots[part.IndexOf(key)].value;
  return value == kVacant ? std::nullopt : std::optional(value);
}

void NumberMap::Set(uint64_t key, uint64_t value) {
  base::Assert(value != kVacant, "a value differs from a vacant slot");
  Part& part = parts_[Scatter(key) % kParts];
  if (6 * (part.used + 1) > 5 * part.slots.size()) part.Grow();
  Slot& slot = part.slots[part.IndexOf(key)];
  if (slot.value == kVacant) ++part.used;
  slot = {key, value};
}

}  // namespace weft::transfer
