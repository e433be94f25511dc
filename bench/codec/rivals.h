// What weft is measured against. Whatever a rival can prepare, it prepares before the clock starts.
#pragma once

#include <optional>
#include <string_view>

#include "bench/codec/race.h"

namespace weft::bench {

enum class Task {
  kEncode,
  kReconstruct,  // The first m shards, from the others.
};

// These all use ISA-L's Cauchy matrix.
Work Isal(const Shape& shape, Task task);
Work Jerasure(const Shape& shape, Task task);
// ISA-L's calls, on weft's drop-in library.
Work DropIn(const Shape& shape);
// Encodes, then takes the CRC32C of every shard.
Work IsalWithChecksums(const Shape& shape);
// Encodes with ISA-L's entry point for the instructions of a weft kernel, if it has one.
std::optional<Work> IsalOn(const Shape& shape, std::string_view kernel);

// Reads the data shards, and does nothing with them: a rough ceiling.
Work ReadOnly(const Shape& shape);

}  // namespace weft::bench
