#include "tests/simulator/seal_audit.h"

#include <openssl/evp.h>

#include <algorithm>
#include <utility>

#include "base/record.h"

namespace weft::simulator {
namespace {

thread_local SealAudit* current_audit = nullptr;

}  // namespace

void SealAudit::NoteSeal(uint64_t key_and_nonce) {
  const auto place = std::ranges::lower_bound(seals, key_and_nonce);
  if (place != seals.end() && *place == key_and_nonce && violation.empty())
    violation = "a key and a nonce are used twice";
  seals.insert(place, key_and_nonce);
}

void SealAudit::NoteWrite(const std::string& path, std::span<const uint8_t> bytes) {
  if (guards_secret && violation.empty() &&
      base::AsText(bytes).find(kPlanted) != std::string_view::npos)
    violation = "a secret reaches " + path;
}

Auditing::Auditing(SealAudit& audit) : outer_(std::exchange(current_audit, &audit)) {}

Auditing::~Auditing() { current_audit = outer_; }

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,performance-no-int-to-ptr):
// the linker's names.
extern "C" decltype(EVP_CipherInit_ex2) __real_EVP_CipherInit_ex2;

// A state gets its key first, and then one nonce after another. It keeps the hash of that key.
extern "C" int __wrap_EVP_CipherInit_ex2(EVP_CIPHER_CTX* state, const EVP_CIPHER* cipher,
                                         const uint8_t* key, const uint8_t* nonce, int seals,
                                         const OSSL_PARAM* parameters) {
  const int result = __real_EVP_CipherInit_ex2(state, cipher, key, nonce, seals, parameters);
  if (key != nullptr)
    EVP_CIPHER_CTX_set_app_data(state, reinterpret_cast<void*>(base::Checksum({key, 32})));
  if (nonce != nullptr && seals == 1 && current_audit != nullptr) {
    current_audit->NoteSeal(reinterpret_cast<uint64_t>(EVP_CIPHER_CTX_get_app_data(state)) ^
                            base::Checksum({nonce, 12}));
  }
  return result;
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,performance-no-int-to-ptr)

}  // namespace weft::simulator
