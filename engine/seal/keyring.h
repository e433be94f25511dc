// What is behind a weft::Key: where the user's key comes from, and the master keys that it has
// opened.
#pragma once

#include <map>
#include <mutex>

#include "seal/key_slot.h"

namespace weft::seal {

// A user's key, and its origin for messages.
struct UserKey {
  Secret secret;
  std::string origin;

  // It drops one final newline. Throws kNoKey if nothing is left, and kLimit if too much is.
  static UserKey Of(base::ByteView bytes, std::string origin);

  // The file may be a pipe, so this is not for the seam. Throws kNoKey if it cannot be read.
  static UserKey InFile(const std::string& path);

  // From a function that fills the start of a buffer, and gives 0 at the end.
  static UserKey Read(const std::function<size_t(std::span<uint8_t>)>& read, std::string origin);
};

struct Unlocked {
  MasterKeyRef key;
  Salt slot{};  // That of the slot which the user's key opens.
};

// Any thread may use it.
class Keyring {
 public:
  Keyring() = default;
  explicit Keyring(UserKey given) : given_(std::move(given)) {}
  explicit Keyring(Key::Question ask) : ask_(std::move(ask)) {}

  static Keyring& Of(const Key& key) { return *key.keyring_; }
  static Key MakeKey(std::shared_ptr<Keyring> keyring) { return Key(std::move(keyring)); }

  const std::optional<UserKey>& given() const { return given_; }

  // The given one, or that of WEFT_KEY_FILE, or that of `key_file` unless it is empty.
  std::optional<UserKey> AtHand(const std::string& key_file) const;

  // Nothing if nobody can be asked.
  std::optional<UserKey> Ask(const std::string& pool_file, bool is_new) const;

  // By the pool's id. One with a null key says that what is at hand has been tried.
  std::optional<Unlocked> Find(const std::string& pool) const;
  void Remember(const std::string& pool, Unlocked unlocked);

 private:
  const std::optional<UserKey> given_;
  const Key::Question ask_;
  mutable std::mutex mutex_;
  std::map<std::string, Unlocked> unlocked_;
};

}  // namespace weft::seal
