// The end of a record, where later releases add to it. Each field has a tag and a length, so a weft
// that does not know one can keep it. What it must not ignore is named among the root's features.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "base/bytes.h"

namespace weft::catalog {

// Those that this weft does not know, by tag.
using Fields = std::map<uint64_t, std::string>;

inline void WriteField(base::ByteWriter& writer, uint64_t tag, const base::ByteWriter& value) {
  writer.Varint(tag);
  writer.String(base::AsText(value.bytes()));
}

inline void WriteFields(base::ByteWriter& writer, const Fields& fields) {
  for (const auto& [tag, value] : fields) {
    writer.Varint(tag);
    writer.String(value);
  }
}

// Reads to the end. `take` gets each tag with a reader of its value, and returns whether it knows
// it.
template <typename Taker>
Fields ReadFields(base::ByteReader& reader, const Taker& take) {
  Fields unknown;
  while (!reader.empty()) {
    const uint64_t tag = reader.Varint();
    const std::string_view bytes = reader.String();
    base::ByteReader value(base::AsBytes(bytes));
    reader.Require(take(tag, value) ? value.Finished() : unknown.emplace(tag, bytes).second);
  }
  return unknown;
}

inline Fields ReadFields(base::ByteReader& reader) {
  return ReadFields(reader, [](uint64_t, base::ByteReader&) { return false; });
}

}  // namespace weft::catalog
