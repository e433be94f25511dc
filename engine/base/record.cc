#include "base/record.h"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>

#include "base/copy.h"
#include "weft/error.h"

namespace weft::base {
namespace {

constexpr size_t kSectorBytes = 512;

}  // namespace

uint64_t Checksum(ByteView bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

Bytes SealRecord(RecordKind kind, ByteView payload) {
  ByteWriter writer;
  writer.Raw(AsBytes(kind.magic));
  writer.Fixed(kind.version);
  writer.Fixed(static_cast<uint32_t>(payload.size()));
  writer.Raw(payload);
  writer.Fixed(Checksum(writer.bytes()));
  return writer.Take();
}

uint64_t RecordBytes(RecordKind kind, ByteView bytes) {
  if (bytes.size() < kRecordPrefixBytes || !AsText(bytes).starts_with(kind.magic)) return 0;
  return kRecordOverheadBytes + uint64_t{Load<uint32_t>(&bytes[kMagicBytes + 4])};
}

std::optional<ByteView> OpenRecord(RecordKind kind, ByteView bytes, std::string_view subject) {
  const uint64_t length = RecordBytes(kind, bytes);
  if (length == 0 || length > bytes.size()) return std::nullopt;
  const ByteView sealed = bytes.first(length - sizeof(uint64_t));
  if (Checksum(sealed) != Load<uint64_t>(&bytes[sealed.size()])) return std::nullopt;
  const auto version = Load<uint32_t>(&bytes[kMagicBytes]);
  if (version > kind.version) {
    throw Error(ErrorCode::kUnsupported,
                fmt::format("{}: format version {} is newer than this weft, which reads version "
                            "{}; upgrade weft",
                            subject, version, kind.version));
  }
  if (version == 0) return std::nullopt;
  return sealed.subspan(kRecordPrefixBytes);
}

uint32_t VersionOf(ByteView payload) {
  return Load<uint32_t>(payload.data() - kRecordPrefixBytes + kMagicBytes);
}

Bytes SealTwice(RecordKind kind, ByteView payload) {
  const Bytes once = SealRecord(kind, payload);
  const size_t half_bytes = (once.size() + kSectorBytes - 1) / kSectorBytes * kSectorBytes;
  Bytes twice(2 * half_bytes);
  base::Copy(once, twice.data());
  base::Copy(once, twice.data() + half_bytes);
  return twice;
}

std::optional<ByteView> OpenEither(RecordKind kind, ByteView file, std::string_view subject) {
  if (const auto payload = OpenRecord(kind, file, subject)) return payload;
  return OpenRecord(kind, file.subspan(file.size() / 2), subject);
}

}  // namespace weft::base
