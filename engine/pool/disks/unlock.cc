#include "pool/disks/unlock.h"

#include <fmt/format.h>

namespace weft::pool {
namespace {

seal::Keyring& KeyringOf(const Context& context) {
  return seal::Keyring::Of(context.control().key);
}

bool NeedsKey(const Context& context) {
  return context.key_use() == KeyUse::kRequired || context.key_use() == KeyUse::kRequiredOfSeveral;
}

// Nothing if there is no key to try.
std::optional<seal::Unlocked> FindKey(Context& context, const Survey& survey) {
  const seal::Keyring& keyring = KeyringOf(context);
  const PoolFile& file = survey.file;
  std::optional<seal::UserKey> key =
      keyring.AtHand(file.key_file.empty() ? "" : DiskPath(context.files(), file, file.key_file));
  if (!key && NeedsKey(context)) key = keyring.Ask(file.path, false);
  if (!key) return std::nullopt;
  if (auto unlocked = TrySlots(context, survey.root.value(), *key)) return unlocked;
  throw Error(ErrorCode::kNoKey,
              fmt::format("wrong key: {} opens no key slot of {}", key->origin, file.path));
}

// Someone who can write the disks could else make a pool plain, and read what is stored next.
void CheckPlain(Context& context, const Survey& survey) {
  if (survey.file.encrypted) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{} says that the pool is encrypted, and its disks say that it is not; "
                            "they may have been changed on purpose",
                            survey.file.path));
  }
  if (KeyringOf(context).given() && context.key_use() == KeyUse::kRequired) {
    context.WarnOnce("plain", survey.file.path + " is not encrypted, so the key is not used");
  }
}

}  // namespace

std::optional<seal::Unlocked> TrySlots(Context& context, const catalog::Root& root,
                                       const seal::UserKey& key) {
  const catalog::Encryption& encryption = root.encryption.value();
  const seal::KeySlot* greedy = nullptr;
  for (const seal::KeySlot& slot : encryption.slots) {
    context.CheckCancelled();
    if (!slot.cost.IsAffordable()) {
      greedy = &slot;
    } else if (auto master =
                   OpenSlot(slot, encryption.cipher, key.secret, catalog::ToString(root.pool))) {
      return seal::Unlocked{std::make_shared<const seal::MasterKey>(std::move(*master)), slot.salt};
    }
  }
  if (greedy == nullptr) return std::nullopt;
  throw Error(
      ErrorCode::kLimit,
      fmt::format("key slot {} asks for {} KiB of memory, {} passes and {} lanes, which weft does "
                  "not allow; {} opens no other",
                  greedy->number, greedy->cost.memory_kib, greedy->cost.passes, greedy->cost.lanes,
                  key.origin));
}

bool IsSlowToUnlock(Context& context, const Survey& survey) {
  if (!survey.root || !survey.root->encryption) return false;
  const seal::Keyring& keyring = KeyringOf(context);
  const std::optional<seal::Unlocked> known = keyring.Find(catalog::ToString(survey.file.id));
  if (known) return !known->key && NeedsKey(context);
  return context.key_use() != KeyUse::kIfGiven || keyring.given().has_value();
}

void Unlock(Context& context, Survey& survey) {
  if (!survey.root) return;
  if (!survey.root->encryption) return CheckPlain(context, survey);
  seal::Keyring& keyring = KeyringOf(context);
  const std::string id = catalog::ToString(survey.file.id);
  if (IsSlowToUnlock(context, survey)) {
    std::optional<seal::Unlocked> unlocked;
    try {
      unlocked = FindKey(context, survey);
    } catch (const Error& error) {
      if (NeedsKey(context) || keyring.given() || error.code() == ErrorCode::kCancelled) throw;
      context.Warn(fmt::format("going on without the key: {}", error.what()));
    }
    if (!unlocked && NeedsKey(context))
      throw Error(ErrorCode::kNoKey, survey.file.path + ": " + seal::KeyIsNeeded().what());
    keyring.Remember(id, unlocked.value_or(seal::Unlocked()));
  }
  survey.key = keyring.Find(id).value_or(seal::Unlocked()).key;
}

}  // namespace weft::pool
