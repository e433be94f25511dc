// The key of an encrypted pool.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "weft/export.h"

namespace weft {

namespace seal {
class Keyring;
}  // namespace seal

inline constexpr size_t kMaxKeyBytes = size_t{1} << 20;
inline constexpr size_t kMaxKeySlots = 16;

enum class Cipher : uint8_t { kAes256Gcm = 1, kChaCha20Poly1305 = 2 };

// "aes-256-gcm" or "chacha20-poly1305".
WEFT_API std::string_view Name(Cipher cipher);

// A passphrase or the bytes of a key file, less one final newline. Copies share what it has
// unlocked, so only its first use on a pool takes time. Threads may share it.
//
// Once a key has been read, the process dumps no core, and only root can trace it.
class WEFT_API Key {
 public:
  // `is_new` asks for one that the pool does not have yet. It gives nothing if nobody is there.
  using Question =
      std::function<std::optional<std::string>(const std::string& pool_file, bool is_new)>;

  // That of the file that WEFT_KEY_FILE names, or else the pool file's `key_file`, once it is
  // needed.
  Key();

  // The same, and failing both it asks.
  static Key Asking(Question ask);

  // These three get it at once. They throw kNoKey if that fails, or if it is empty.
  static Key Of(std::string_view bytes);
  static Key InFile(const std::string& path);
  // What `/bin/sh -c command` writes to stdout.
  static Key FromCommand(const std::string& command, const std::function<bool()>& cancelled = {});

  Key(const Key&) = default;  // It has no empty state, so it is never moved from.
  Key& operator=(const Key&) = default;

 private:
  friend class seal::Keyring;
  explicit Key(std::shared_ptr<seal::Keyring> keyring) : keyring_(std::move(keyring)) {}

  std::shared_ptr<seal::Keyring> keyring_;
};

struct KeySlotInfo {
  int number = 0;
  int64_t created_seconds = 0;  // Since 1970, UTC.
};

}  // namespace weft
