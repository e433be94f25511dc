// A key slot. No other than the one that was made gives a master key.
#include "seal/key_slot.h"
#include "tests/fuzz/pool_under_test.h"
#include "tests/fuzz/target.h"

namespace weft::fuzz {
namespace {

const seal::Secret& UsersKey() {
  static const seal::Secret key(base::AsBytes("key"));
  return key;
}

const seal::KeySlot& SoundSlot() {
  static const seal::KeySlot slot = [] {
    seal::KeySlot made;
    simulator::World world(1, 0, 1, 1);
    RunBriefly(world, [&](Context& context, simulator::Outcome&) {
      made = MakeSlot(context.files(), seal::MasterKey::New(context.files(), Cipher::kAes256Gcm),
                      UsersKey(), "pool", {8, 1, 1});
    });
    return made;
  }();
  return slot;
}

base::Bytes Encoded(const seal::KeySlot& slot) {
  base::ByteWriter writer;
  WriteSlot(writer, slot);
  return writer.Take();
}

}  // namespace

std::vector<base::Bytes> Samples() { return {Encoded(SoundSlot())}; }

void Fuzz(base::ByteView input) {
  base::ByteReader reader(input);
  const seal::KeySlot slot = seal::ReadSlot(reader);
  if (!reader.Finished()) return;
  const base::Bytes again = Encoded(slot);
  if (reader = base::ByteReader(again); seal::ReadSlot(reader) != slot)
    throw simulator::Violation("a slot changes when it is written back");
  // What is allowed beyond this only takes time.
  if (!slot.cost.IsAffordable() || slot.cost.memory_kib > 1024) return;
  const seal::KeySlot& sound = SoundSlot();
  const bool is_sound =
      slot.cost == sound.cost && slot.salt == sound.salt && slot.sealed == sound.sealed;
  if (OpenSlot(slot, Cipher::kAes256Gcm, UsersKey(), "pool").has_value() != is_sound)
    throw simulator::Violation("a slot opens wrongly");
}

}  // namespace weft::fuzz
