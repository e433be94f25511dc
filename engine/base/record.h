// The envelope of everything that weft stores: magic, version, length, payload, checksum. It is the
// same in every format version, so that a newer record is told from a damaged one.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/bytes.h"

namespace weft::base {

inline constexpr uint32_t kFormatVersion = 1;
inline constexpr size_t kMagicBytes = 8;
inline constexpr size_t kRecordPrefixBytes = 16;
inline constexpr size_t kRecordOverheadBytes = kRecordPrefixBytes + 8;

// XXH3-64 with seed 0.
uint64_t Checksum(ByteView bytes);

Bytes SealRecord(std::string_view magic, ByteView payload);

// The length that the record at the start of `bytes` claims to have; 0 without this magic.
uint64_t RecordBytes(std::string_view magic, ByteView bytes);

// The payload of the record at the start of `bytes`, if it is whole. Throws kUnsupported, naming
// `subject`, for a whole record of a newer version.
std::optional<ByteView> OpenRecord(std::string_view magic, ByteView bytes,
                                   std::string_view subject);

// A small file that holds one record twice, each padded to whole sectors.
Bytes SealTwice(std::string_view magic, ByteView payload);
std::optional<ByteView> OpenEither(std::string_view magic, ByteView file, std::string_view subject);

}  // namespace weft::base
