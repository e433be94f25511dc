#include "seal/keyring.h"

#include <fmt/format.h>

#include <cstdio>
#include <cstdlib>

namespace weft::seal {

UserKey UserKey::Of(base::ByteView bytes, std::string origin) {
  if (bytes.size() > kMaxKeyBytes) {
    throw Error(ErrorCode::kLimit,
                fmt::format("{} is too long: a key has at most {} bytes", origin, kMaxKeyBytes));
  }
  if (base::AsText(bytes).ends_with('\n')) bytes = bytes.first(bytes.size() - 1);
  if (bytes.empty()) throw Error(ErrorCode::kNoKey, origin + " is empty");
  return {Secret(bytes), std::move(origin)};
}

UserKey UserKey::Read(const std::function<size_t(std::span<uint8_t>)>& read, std::string origin) {
  Secret buffer(kMaxKeyBytes + 1);
  size_t length = 0;
  for (size_t count = 1; count != 0 && length <= kMaxKeyBytes; length += count)
    count = read(buffer.bytes().subspan(length));
  return Of(buffer.bytes().first(length), std::move(origin));
}

UserKey UserKey::InFile(const std::string& path) {
  const std::string origin = "the key file " + path;
  const auto failure = [&] {
    return Error(ErrorCode::kNoKey, origin + ": " + io::Status{errno}.Message());
  };
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"));
  if (!file) throw failure();
  std::setvbuf(file.get(), nullptr, _IONBF, 0);  // Its buffer would not be wiped.
  const auto read = [&](std::span<uint8_t> buffer) {
    const size_t count = std::fread(buffer.data(), 1, buffer.size(), file.get());
    if (std::ferror(file.get()) != 0) throw failure();
    return count;
  };
  return Read(read, origin);
}

std::optional<UserKey> Keyring::AtHand(const std::string& key_file) const {
  if (given_) return given_;
  const char* named = std::getenv("WEFT_KEY_FILE");
  if (named != nullptr && *named != '\0') return UserKey::InFile(named);
  return key_file.empty() ? std::nullopt : std::optional(UserKey::InFile(key_file));
}

std::optional<UserKey> Keyring::Ask(const std::string& pool_file, bool is_new) const {
  std::optional<std::string> answer = ask_ ? ask_(pool_file, is_new) : std::nullopt;
  if (!answer) return std::nullopt;
  const Secret copy(base::AsBytes(*answer));
  Wipe({reinterpret_cast<uint8_t*>(answer->data()), answer->size()});
  return UserKey::Of(copy.bytes(), "the passphrase");
}

std::optional<Unlocked> Keyring::Find(const std::string& pool) const {
  const std::lock_guard lock(mutex_);
  const auto found = unlocked_.find(pool);
  return found == unlocked_.end() ? std::nullopt : std::optional(found->second);
}

void Keyring::Remember(const std::string& pool, Unlocked unlocked) {
  const std::lock_guard lock(mutex_);
  unlocked_[pool] = std::move(unlocked);
}

}  // namespace weft::seal

namespace weft {

Key::Key() : keyring_(std::make_shared<seal::Keyring>()) {}

Key Key::Of(std::string_view bytes) {
  return Key(std::make_shared<seal::Keyring>(seal::UserKey::Of(base::AsBytes(bytes), "the key")));
}

Key Key::InFile(const std::string& path) {
  return Key(std::make_shared<seal::Keyring>(seal::UserKey::InFile(path)));
}

Key Key::Asking(Question ask) { return Key(std::make_shared<seal::Keyring>(std::move(ask))); }

std::string_view Name(Cipher cipher) {
  return cipher == Cipher::kAes256Gcm ? "aes-256-gcm" : "chacha20-poly1305";
}

}  // namespace weft
