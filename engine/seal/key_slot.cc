#include "seal/key_slot.h"

#include <argon2.h>

#include <algorithm>
#include <thread>

#include "base/assert.h"

namespace weft::seal {
namespace {

Secret Stretch(Secret key, const KeySlot& slot) {
  base::Assert(slot.cost.IsAffordable(), "the cost of a slot has been checked");
  Secret stretched(kKeyBytes);
  Salt salt = slot.salt;
  argon2_context work{
      .out = stretched.bytes().data(),
      .outlen = kKeyBytes,
      .pwd = key.bytes().data(),
      .pwdlen = static_cast<uint32_t>(key.bytes().size()),
      .salt = salt.data(),
      .saltlen = sizeof salt,
      .t_cost = slot.cost.passes,
      .m_cost = slot.cost.memory_kib,
      .lanes = slot.cost.lanes,
      .threads = std::clamp(std::thread::hardware_concurrency(), 1U, slot.cost.lanes),
      .version = ARGON2_VERSION_13};
  int result = argon2id_ctx(&work);
  if (result == ARGON2_THREAD_FAIL) {
    work.threads = 1;
    result = argon2id_ctx(&work);
  }
  if (result == ARGON2_OK) return stretched;
  throw Error(ErrorCode::kOutOfMemory,
              std::string("cannot use the key: ") + argon2_error_message(result));
}

}  // namespace

bool KeyCost::IsAffordable() const {
  return lanes >= 1 && lanes <= 16 && passes >= 1 && passes <= 8 && memory_kib >= 8 * lanes &&
         memory_kib <= 256 << 10;
}

KeySlot MakeSlot(io::FileSystem& files, const MasterKey& master, const Secret& key,
                 std::string_view pool, KeyCost cost) {
  KeySlot slot{.created_seconds = files.WallTime().seconds, .cost = cost, .salt = NewSalt(files)};
  Sealer(master.cipher(), Stretch(key, slot))
      .Seal(0, base::AsBytes(pool), master.secret().bytes(), slot.sealed);
  return slot;
}

std::optional<MasterKey> OpenSlot(const KeySlot& slot, Cipher cipher, const Secret& key,
                                  std::string_view pool) {
  Secret master(kKeyBytes);
  if (!Sealer(cipher, Stretch(key, slot)).Open(0, base::AsBytes(pool), slot.sealed, master.bytes()))
    return std::nullopt;
  return MasterKey(cipher, std::move(master));
}

void WriteSlot(base::ByteWriter& writer, const KeySlot& slot) {
  writer.Varint(slot.number);
  writer.Signed(slot.created_seconds);
  for (const uint32_t value : {slot.cost.memory_kib, slot.cost.passes, slot.cost.lanes})
    writer.Varint(value);
  writer.Raw(slot.salt);
  writer.Raw(slot.sealed);
}

KeySlot ReadSlot(base::ByteReader& reader) {
  KeySlot slot{reader.Varint<uint32_t>(kMaxKeySlots - 1),
               reader.Signed(),
               {reader.Varint<uint32_t>(), reader.Varint<uint32_t>(), reader.Varint<uint32_t>()},
               ReadSalt(reader)};
  std::ranges::copy(reader.Raw(slot.sealed.size()), slot.sealed.begin());
  return slot;
}

}  // namespace weft::seal
