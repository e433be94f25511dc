// The key slots of an encrypted pool. The contracts are those of weft/pool.h.
#pragma once

#include "context/context.h"
#include "pool/disks/survey.h"

namespace weft::pool {

// For a new pool: gives its root a master key and one slot, and unlocks it.
void Encrypt(Context& context, std::optional<Cipher> cipher, catalog::Root& root, Survey& survey);

std::vector<KeySlotInfo> ListKeys(Context& context, const std::string& pool_file);
int AddKey(Context& context, const std::string& pool_file, const Key& new_key);
int ChangeKey(Context& context, const std::string& pool_file, const Key& new_key);
int RemoveKey(Context& context, const std::string& pool_file, std::optional<int> slot);

}  // namespace weft::pool
