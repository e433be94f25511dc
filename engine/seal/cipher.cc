#include "seal/cipher.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <sys/auxv.h>

#include <algorithm>
#include <array>
#include <climits>
#include <string>

#include "base/assert.h"
#include "weft/error.h"

namespace weft::seal {
namespace {

constexpr size_t kNonceBytes = 12;

void RequireOfLibcrypto(bool is_done) {
  if (!is_done) throw Error(ErrorCode::kUnsupported, "libcrypto cannot run this pool's cipher");
}

// To look one up takes longer than to seal a page.
const EVP_CIPHER* Algorithm(Cipher cipher) {
  static const EVP_CIPHER* const aes = EVP_CIPHER_fetch(nullptr, "AES-256-GCM", nullptr);
  static const EVP_CIPHER* const chacha = EVP_CIPHER_fetch(nullptr, "ChaCha20-Poly1305", nullptr);
  return cipher == Cipher::kAes256Gcm ? aes : chacha;
}

OSSL_PARAM Octets(const char* name, base::ByteView bytes) {
  return OSSL_PARAM_construct_octet_string(name, const_cast<uint8_t*>(bytes.data()), bytes.size());
}

}  // namespace

Cipher FastestCipher() {
#if defined(__x86_64__)
  const bool has_aes = __builtin_cpu_supports("aes") && __builtin_cpu_supports("pclmul");
#else
  const bool has_aes = (getauxval(AT_HWCAP) & HWCAP_AES) != 0;
#endif
  return has_aes ? Cipher::kAes256Gcm : Cipher::kChaCha20Poly1305;
}

Sealer::Sealer(Cipher cipher, const Secret& key)
    : state_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
  base::Assert(key.bytes().size() == kKeyBytes, "a key has 256 bits");
  RequireOfLibcrypto(state_ && Algorithm(cipher) != nullptr &&
                     EVP_CipherInit_ex2(state_.get(), Algorithm(cipher), key.bytes().data(),
                                        nullptr, 1, nullptr) == 1);
}

void Sealer::Run(bool seals, uint64_t nonce, base::ByteView bound, base::ByteView from,
                 uint8_t* to) {
  base::Assert(from.size() <= INT_MAX && bound.size() <= INT_MAX, "what is sealed is short");
  std::array<uint8_t, kNonceBytes> vector{};
  base::Store(nonce, vector.data());
  const auto update = [&](uint8_t* output, base::ByteView input) {
    int count = 0;
    return input.empty() || EVP_CipherUpdate(state_.get(), output, &count, input.data(),
                                             static_cast<int>(input.size())) == 1;
  };
  RequireOfLibcrypto(EVP_CipherInit_ex2(state_.get(), nullptr, nullptr, vector.data(),
                                        seals ? 1 : 0, nullptr) == 1 &&
                     update(nullptr, bound) && update(to, from));
}

void Sealer::Seal(uint64_t nonce, base::ByteView bound, base::ByteView plain,
                  std::span<uint8_t> sealed) {
  base::Assert(sealed.size() == plain.size() + kTagBytes, "there is room for the tag");
  Run(true, nonce, bound, plain, sealed.data());
  uint8_t* const tag = sealed.last(kTagBytes).data();
  int count = 0;
  RequireOfLibcrypto(EVP_CipherFinal_ex(state_.get(), tag, &count) == 1 &&
                     EVP_CIPHER_CTX_ctrl(state_.get(), EVP_CTRL_AEAD_GET_TAG, kTagBytes, tag) == 1);
}

bool Sealer::Open(uint64_t nonce, base::ByteView bound, base::ByteView sealed,
                  std::span<uint8_t> plain) {
  if (sealed.size() != plain.size() + kTagBytes) return false;
  Run(false, nonce, bound, sealed.first(plain.size()), plain.data());
  std::array<uint8_t, kTagBytes> tag{};
  std::ranges::copy(sealed.last(kTagBytes), tag.begin());
  RequireOfLibcrypto(
      EVP_CIPHER_CTX_ctrl(state_.get(), EVP_CTRL_AEAD_SET_TAG, kTagBytes, tag.data()) == 1);
  int count = 0;
  return EVP_CipherFinal_ex(state_.get(), tag.data(), &count) == 1;
}

Secret DeriveKey(const Secret& key, base::ByteView label) {
  static EVP_KDF* const hkdf = EVP_KDF_fetch(nullptr, "HKDF", nullptr);
  RequireOfLibcrypto(hkdf != nullptr);
  const std::unique_ptr<EVP_KDF_CTX, decltype(&EVP_KDF_CTX_free)> state(EVP_KDF_CTX_new(hkdf),
                                                                        EVP_KDF_CTX_free);
  std::string digest = "SHA256";
  int mode = EVP_KDF_HKDF_MODE_EXPAND_ONLY;
  const std::array parameters = {
      OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, digest.data(), 0),
      OSSL_PARAM_construct_int(OSSL_KDF_PARAM_MODE, &mode), Octets(OSSL_KDF_PARAM_KEY, key.bytes()),
      Octets(OSSL_KDF_PARAM_INFO, label), OSSL_PARAM_construct_end()};
  Secret derived(kKeyBytes);
  RequireOfLibcrypto(state && EVP_KDF_derive(state.get(), derived.bytes().data(), kKeyBytes,
                                             parameters.data()) == 1);
  return derived;
}

}  // namespace weft::seal
