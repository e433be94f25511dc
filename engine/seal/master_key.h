// The one key of a pool. It seals nothing itself: each segment and each box has a key of its own,
// derived from it and 32 fresh random bytes. So no crash, replay or copy of a pool can make a nonce
// repeat, as it could if keys were derived from ids or generations.
#pragma once

#include <array>
#include <optional>

#include "io/file_system.h"
#include "seal/cipher.h"

namespace weft::seal {

using Salt = std::array<uint8_t, 32>;

Salt NewSalt(io::FileSystem& files);
Salt ReadSalt(base::ByteReader& reader);

// It goes into each key, so that nothing sealed for one passes for another.
enum class Purpose : uint8_t { kSegment = 1, kPage, kLogRecord, kRoot, kSnapshot, kForwarding };

// Any thread may use it.
class MasterKey {
 public:
  MasterKey(Cipher cipher, Secret secret) : cipher_(cipher), secret_(std::move(secret)) {}
  static MasterKey New(io::FileSystem& files, Cipher cipher);

  Cipher cipher() const { return cipher_; }
  const Secret& secret() const { return secret_; }

  Secret Derive(Purpose purpose, const Salt& salt) const;

  // A box is a salt, and one message under the key of that salt.
  base::Bytes SealBox(io::FileSystem& files, Purpose purpose, base::ByteView bound,
                      base::ByteView plain) const;
  std::optional<base::Bytes> OpenBox(Purpose purpose, base::ByteView bound,
                                     base::ByteView box) const;

 private:
  Cipher cipher_;
  Secret secret_;
};

using MasterKeyRef = std::shared_ptr<const MasterKey>;

// For what has met something sealed, and has no key.
Error KeyIsNeeded();

}  // namespace weft::seal
