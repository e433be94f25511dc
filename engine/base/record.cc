#include "base/record.h"

#include <fmt/format.h>
#include <xxhash.h>

#include "weft/error.h"

namespace weft::base {
namespace {

constexpr size_t kSectorBytes = 512;

}  // namespace

uint64_t Checksum(ByteView bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

Bytes SealRecord(std::string_view magic, ByteView payload) {
  ByteWriter writer;
  writer.Raw(AsBytes(magic));
  writer.Fixed(kFormatVersion);
  writer.Fixed(static_cast<uint32_t>(payload.size()));
  writer.Raw(payload);
  writer.Fixed(Checksum(writer.bytes()));
  return writer.Take();
}

uint64_t RecordBytes(std::string_view magic, ByteView bytes) {
  if (bytes.size() < kRecordPrefixBytes || !AsText(bytes).starts_with(magic)) return 0;
  return kRecordOverheadBytes + uint64_t{Load<uint32_t>(&bytes[kMagicBytes + 4])};
}

std::optional<ByteView> OpenRecord(std::string_view magic, ByteView bytes,
                                   std::string_view subject) {
  const uint64_t length = RecordBytes(magic, bytes);
  if (length == 0 || length > bytes.size()) return std::nullopt;
  const ByteView sealed = bytes.first(length - sizeof(uint64_t));
  if (Checksum(sealed) != Load<uint64_t>(&bytes[sealed.size()])) return std::nullopt;
  const auto version = Load<uint32_t>(&bytes[kMagicBytes]);
  if (version > kFormatVersion) {
    throw Error(ErrorCode::kUnsupported,
                fmt::format("{}: format version {} is newer than this weft, which reads version "
                            "{}; upgrade weft",
                            subject, version, kFormatVersion));
  }
  if (version == 0) return std::nullopt;
  return sealed.subspan(kRecordPrefixBytes);
}

Bytes SealTwice(std::string_view magic, ByteView payload) {
  Bytes once = SealRecord(magic, payload);
  once.resize((once.size() + kSectorBytes - 1) / kSectorBytes * kSectorBytes);
  ByteWriter writer;
  writer.Raw(once);
  writer.Raw(once);
  return writer.Take();
}

std::optional<ByteView> OpenEither(std::string_view magic, ByteView file,
                                   std::string_view subject) {
  if (const auto payload = OpenRecord(magic, file, subject)) return payload;
  return OpenRecord(magic, file.subspan(file.size() / 2), subject);
}

}  // namespace weft::base
