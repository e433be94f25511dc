#include "pool/commit/key_slots.h"

#include <fmt/format.h>

#include <algorithm>

#include "pool/commit/pool_writer.h"
#include "pool/disks/unlock.h"

namespace weft::pool {
namespace {

using Slots = std::vector<seal::KeySlot>;

Slots& SlotsOf(OpenPool& pool) {
  if (auto& encryption = pool.root().encryption) return encryption->slots;
  throw Error(ErrorCode::kRefused,
              pool.survey().file.path +
                  " is not encrypted; `weft replicate` can copy it into a pool that is");
}

// The slow part, which needs no turn.
seal::KeySlot PrepareSlot(Context& context, const std::string& pool_file, const Key& new_key) {
  PoolReader pool(context, PinCommitted(context, pool_file));
  SlotsOf(pool);
  const seal::Keyring& keyring = seal::Keyring::Of(new_key);
  const std::optional<seal::UserKey> key =
      keyring.given() ? keyring.given() : keyring.Ask(pool_file, true);
  if (!key)
    throw Error(ErrorCode::kNoKey,
                "the new key is missing; give --new-key-file or --new-key-command");
  // It would still open the pool after it had been changed or removed in one of its slots.
  if (TrySlots(context, pool.root(), *key))
    throw Error(ErrorCode::kExists, key->origin + " opens a key slot already");
  return MakeSlot(context.files(), *pool.survey().key, key->secret,
                  catalog::ToString(pool.root().pool), context.limits().key_cost);
}

Slots::iterator OpenedSlot(OpenPool& pool) {
  Slots& slots = SlotsOf(pool);
  const auto unlocked =
      seal::Keyring::Of(pool.context().control().key).Find(catalog::ToString(pool.root().pool));
  const auto slot = std::ranges::find(slots, unlocked.value().slot, &seal::KeySlot::salt);
  if (slot == slots.end())
    throw Error(ErrorCode::kNoKey, "the slot of this key has been changed or removed meanwhile");
  return slot;
}

// fstab and the timers would find that out at the next boot.
void WarnIfKeyFileOpensNothing(OpenPool& pool) {
  const PoolFile& file = pool.survey().file;
  if (file.key_file.empty()) return;
  try {
    if (TrySlots(pool.context(), pool.root(),
                 seal::UserKey::InFile(DiskPath(pool.files(), file, file.key_file))))
      return;
    pool.context().Warn(
        fmt::format("the key_file that {} names opens no key slot now; correct it", file.path));
  } catch (const Error& error) {
    pool.context().Warn(error.what());
  }
}

// `edit` throws before it changes anything, and gives the number of its slot.
int EditSlots(Context& context, const std::string& pool_file,
              const std::function<uint32_t(OpenPool&)>& edit) {
  return RunWriter(context, pool_file, "key", [&](PoolWriter& writer) {
    writer.RequireQuorum();
    const Slots before = SlotsOf(writer);
    const uint32_t number = edit(writer);
    Slots after = std::exchange(SlotsOf(writer), before);
    writer.Prepare();
    SlotsOf(writer) = std::move(after);
    writer.Commit();
    writer.SweepBehindReaders();
    writer.Finish();
    if (const std::string absent = DescribeAbsent(writer.survey()); !absent.empty()) {
      context.Warn(fmt::format(
          "the old key slots are still on {}, until `weft rebuild` has run with it", absent));
    }
    if (writer.sweeper().pinned())
      context.Warn(
          "the old key slots stay on the disks until the pool's readers have moved on, and it is "
          "written again");
    writer.EndTurn();
    WarnIfKeyFileOpensNothing(writer);
    return static_cast<int>(number);
  });
}

}  // namespace

void Encrypt(Context& context, std::optional<Cipher> cipher, catalog::Root& root, Survey& survey) {
  if (cipher && *cipher != Cipher::kAes256Gcm && *cipher != Cipher::kChaCha20Poly1305)
    throw Error(ErrorCode::kInvalidArgument, "no such cipher");
  seal::Keyring& keyring = seal::Keyring::Of(context.control().key);
  std::optional<seal::UserKey> key = keyring.AtHand({});
  if (!key) key = keyring.Ask(survey.file.path, true);
  if (!key)
    throw Error(
        ErrorCode::kNoKey,
        "an encrypted pool needs a key; give --key-file or --key-command, or set WEFT_KEY_FILE");
  survey.key = std::make_shared<const seal::MasterKey>(
      seal::MasterKey::New(context.files(), cipher.value_or(seal::FastestCipher())));
  const std::string id = catalog::ToString(root.pool);
  const seal::KeySlot slot =
      MakeSlot(context.files(), *survey.key, key->secret, id, context.limits().key_cost);
  root.encryption = {.cipher = survey.key->cipher(), .slots = {slot}, .is_unsealed = true};
  root.features.emplace(catalog::kEncryptionFeature);
  survey.file.encrypted = true;
  keyring.Remember(id, {survey.key, slot.salt});
}

std::vector<KeySlotInfo> ListKeys(Context& context, const std::string& pool_file) {
  context.SetKeyUse(KeyUse::kIfGiven);
  PoolReader pool(context, PinCommitted(context, pool_file, Await::kEnough));
  std::vector<KeySlotInfo> list;
  for (const seal::KeySlot& slot : SlotsOf(pool))
    list.push_back({static_cast<int>(slot.number), slot.created_seconds});
  return list;
}

int AddKey(Context& context, const std::string& pool_file, const Key& new_key) {
  seal::KeySlot added = PrepareSlot(context, pool_file, new_key);
  return EditSlots(context, pool_file, [&](OpenPool& pool) {
    Slots& slots = SlotsOf(pool);
    if (slots.size() >= kMaxKeySlots)
      throw Error(ErrorCode::kLimit,
                  fmt::format("a pool has at most {} key slots; remove one first", kMaxKeySlots));
    while (std::ranges::count(slots, added.number, &seal::KeySlot::number) != 0) ++added.number;
    slots.insert(std::ranges::upper_bound(slots, added.number, {}, &seal::KeySlot::number), added);
    return added.number;
  });
}

int ChangeKey(Context& context, const std::string& pool_file, const Key& new_key) {
  seal::KeySlot changed = PrepareSlot(context, pool_file, new_key);
  return EditSlots(context, pool_file, [&](OpenPool& pool) {
    seal::KeySlot& slot = *OpenedSlot(pool);
    changed.number = slot.number;
    slot = changed;
    return slot.number;
  });
}

int RemoveKey(Context& context, const std::string& pool_file, std::optional<int> slot) {
  return EditSlots(context, pool_file, [&](OpenPool& pool) {
    Slots& slots = SlotsOf(pool);
    const auto removed =
        slot ? std::ranges::find(slots, static_cast<uint32_t>(*slot), &seal::KeySlot::number)
             : OpenedSlot(pool);
    if (removed == slots.end())
      throw Error(ErrorCode::kNotFound,
                  fmt::format("there is no key slot {}; see `weft key list`", *slot));
    if (slots.size() == 1)
      throw Error(ErrorCode::kRefused,
                  "the last key slot cannot be removed: without it all data is lost");
    const uint32_t number = removed->number;
    slots.erase(removed);
    return number;
  });
}

}  // namespace weft::pool
