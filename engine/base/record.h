// The envelope of everything that weft stores: magic, version, length, payload, checksum. It is the
// same in every format version, so that a newer record is told from a damaged one.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/bytes.h"

namespace weft::base {

// Each kind of record has its own version, so that changing one leaves the bytes of the others
// alone.
struct RecordKind {
  std::string_view magic;
  uint32_t version = 1;  // What is written, and the newest that is read.
};

inline constexpr size_t kMagicBytes = 8;
inline constexpr size_t kRecordPrefixBytes = 16;
inline constexpr size_t kRecordOverheadBytes = kRecordPrefixBytes + 8;

// XXH3-64 with seed 0.
uint64_t Checksum(ByteView bytes);

Bytes SealRecord(RecordKind kind, ByteView payload);

// The length that the record at the start of `bytes` claims to have; 0 without this magic.
uint64_t RecordBytes(RecordKind kind, ByteView bytes);

// The payload of the record at the start of `bytes`, if it is whole. Throws kUnsupported, naming
// `subject`, for a whole record of a newer version.
std::optional<ByteView> OpenRecord(RecordKind kind, ByteView bytes, std::string_view subject);

// The version of the record whose payload this is.
uint32_t VersionOf(ByteView payload);

// A small file that holds one record twice, each padded to whole sectors.
Bytes SealTwice(RecordKind kind, ByteView payload);
std::optional<ByteView> OpenEither(RecordKind kind, ByteView file, std::string_view subject);

}  // namespace weft::base
