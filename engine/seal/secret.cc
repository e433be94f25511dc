#include "seal/secret.h"

#include <openssl/crypto.h>
#include <sys/prctl.h>

#include <mutex>

#include "base/copy.h"

namespace weft::seal {

// It is not enough to leave these bytes out of a dump: a cipher's round keys are on the heap and in
// registers.
Secret::Secret(size_t length) : bytes_(length) {
  static std::once_flag once;
  std::call_once(once, [] { prctl(PR_SET_DUMPABLE, 0); });
}

Secret::Secret(base::ByteView bytes) : Secret(bytes.size()) { base::Copy(bytes, bytes_.data()); }

Secret::~Secret() { Wipe(bytes_); }

void Wipe(std::span<uint8_t> bytes) {
  if (!bytes.empty()) OPENSSL_cleanse(bytes.data(), bytes.size());
}

}  // namespace weft::seal
