// Authenticated encryption, by libcrypto.
#pragma once

#include <memory>

#include "seal/secret.h"
#include "weft/key.h"

struct evp_cipher_ctx_st;

namespace weft::seal {

inline constexpr size_t kKeyBytes = 32;
inline constexpr size_t kTagBytes = 16;

// AES where the CPU has instructions for it.
Cipher FastestCipher();

// One key, for one thread at a time. A nonce must never be used twice with a key.
class Sealer {
 public:
  Sealer(Cipher cipher, const Secret& key);

  // `sealed` is kTagBytes longer than `plain`. `bound` is authenticated, and not stored.
  void Seal(uint64_t nonce, base::ByteView bound, base::ByteView plain, std::span<uint8_t> sealed);

  // False unless all is as it was sealed. `plain` then holds rubbish.
  bool Open(uint64_t nonce, base::ByteView bound, base::ByteView sealed, std::span<uint8_t> plain);

 private:
  void Run(bool seals, uint64_t nonce, base::ByteView bound, base::ByteView from, uint8_t* to);

  std::unique_ptr<evp_cipher_ctx_st, void (*)(evp_cipher_ctx_st*)> state_;
};

// HKDF-Expand with SHA-256.
Secret DeriveKey(const Secret& key, base::ByteView label);

}  // namespace weft::seal
