#include "seal/master_key.h"

#include <algorithm>

#include "base/copy.h"

namespace weft::seal {
namespace {

void FillAtRandom(io::FileSystem& files, std::span<uint8_t> bytes) {
  for (size_t i = 0; i < bytes.size(); i += sizeof(uint64_t))
    base::Store(files.Random(), &bytes[i]);
}

}  // namespace

Salt NewSalt(io::FileSystem& files) {
  Salt salt;
  FillAtRandom(files, salt);
  return salt;
}

Salt ReadSalt(base::ByteReader& reader) {
  Salt salt{};
  std::ranges::copy(reader.Raw(salt.size()), salt.begin());
  return salt;
}

MasterKey MasterKey::New(io::FileSystem& files, Cipher cipher) {
  Secret secret(kKeyBytes);
  FillAtRandom(files, secret.bytes());
  return {cipher, std::move(secret)};
}

Secret MasterKey::Derive(Purpose purpose, const Salt& salt) const {
  base::ByteWriter label;
  label.Fixed(static_cast<uint8_t>(purpose));
  label.Raw(salt);
  return DeriveKey(secret_, label.bytes());
}

base::Bytes MasterKey::SealBox(io::FileSystem& files, Purpose purpose, base::ByteView bound,
                               base::ByteView plain) const {
  const Salt salt = NewSalt(files);
  base::Bytes box(salt.size() + plain.size() + kTagBytes);
  base::Copy(salt, box.data());
  Sealer(cipher_, Derive(purpose, salt)).Seal(0, bound, plain, std::span(box).subspan(salt.size()));
  return box;
}

std::optional<base::Bytes> MasterKey::OpenBox(Purpose purpose, base::ByteView bound,
                                              base::ByteView box) const {
  if (box.size() < sizeof(Salt) + kTagBytes) return std::nullopt;
  base::ByteReader reader(box);
  const Salt salt = ReadSalt(reader);
  base::Bytes plain(box.size() - salt.size() - kTagBytes);
  if (!Sealer(cipher_, Derive(purpose, salt)).Open(0, bound, box.subspan(salt.size()), plain))
    return std::nullopt;
  return plain;
}

Error KeyIsNeeded() {
  return {ErrorCode::kNoKey,
          "the pool is encrypted, and this needs its key; give --key-file or --key-command, set "
          "WEFT_KEY_FILE, or add key_file to the pool file"};
}

}  // namespace weft::seal
