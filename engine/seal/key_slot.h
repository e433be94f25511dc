// A copy of the master key, sealed under what Argon2id makes of a user's key.
#pragma once

#include "seal/master_key.h"

namespace weft::seal {

// The default is RFC 9106's choice for machines with little memory.
struct KeyCost {
  uint32_t memory_kib = 64 << 10;
  uint32_t passes = 3;
  uint32_t lanes = 4;

  // A slot comes from the disks, and must not be able to ask for much.
  bool IsAffordable() const;
  bool operator==(const KeyCost&) const = default;
};

struct KeySlot {
  uint32_t number = 0;
  int64_t created_seconds = 0;
  KeyCost cost;
  Salt salt{};
  std::array<uint8_t, kKeyBytes + kTagBytes> sealed{};

  bool operator==(const KeySlot&) const = default;
};

// `pool` is the pool's id. The caller numbers the slot.
KeySlot MakeSlot(io::FileSystem& files, const MasterKey& master, const Secret& key,
                 std::string_view pool, KeyCost cost);

// Nothing if the key is another. The slot's cost is affordable.
std::optional<MasterKey> OpenSlot(const KeySlot& slot, Cipher cipher, const Secret& key,
                                  std::string_view pool);

void WriteSlot(base::ByteWriter& writer, const KeySlot& slot);
KeySlot ReadSlot(base::ByteReader& reader);

}  // namespace weft::seal
