#include "api/command_source.h"
#include "api/session.h"
#include "pool/commit/key_slots.h"
#include "seal/keyring.h"
#include "weft/pool.h"

namespace weft {

// No message quotes the command, which may hold the key.
Key Key::FromCommand(const std::string& command, const std::function<bool()>& cancelled) {
  api::CommandSource source(command, cancelled, api::CommandSource::Role::kKey);
  const auto read = [&](std::span<uint8_t> buffer) { return source.Read(buffer); };
  return Key(
      std::make_shared<seal::Keyring>(seal::UserKey::Read(read, "the output of the key command")));
}

std::vector<KeySlotInfo> Pool::ListKeys() const {
  return api::InSession(control_, pool::ListKeys, pool_file_);
}

int Pool::AddKey(const Key& new_key) const {
  return api::InSession(control_, pool::AddKey, pool_file_, new_key);
}

int Pool::ChangeKey(const Key& new_key) const {
  return api::InSession(control_, pool::ChangeKey, pool_file_, new_key);
}

int Pool::RemoveKey(std::optional<int> slot) const {
  return api::InSession(control_, pool::RemoveKey, pool_file_, slot);
}

}  // namespace weft
