// What weft is measured against. Whatever a rival can prepare, it prepares before the clock starts.
#pragma once

#include <isa-l/erasure_code.h>

#include "bench/codec/race.h"

namespace weft::bench {

enum class Task {
  kEncode,
  kReconstruct,     // The first m shards, from the others.
  kReconstructOne,  // The first shard, from the next k.
};

inline int LostShards(const Shape& shape, Task task) {
  return task == Task::kEncode ? 0 : task == Task::kReconstruct ? shape.m : 1;
}

// Whether WEFT_KERNEL is set. ISA-L and SnapRAID are then held to that kernel's instructions.
bool IsKernelForced();

struct IsalCalls {
  decltype(&ec_init_tables) init_tables;
  decltype(&ec_encode_data) encode;
};
IsalCalls FindIsalCalls();

// These all use ISA-L's Cauchy matrix.
Work Isal(const Shape& shape, Task task);
Work Jerasure(const Shape& shape, Task task);
// ISA-L's calls, on weft's drop-in library.
Work DropIn(const Shape& shape);
// Encodes, then takes the CRC32C of every shard.
Work IsalWithChecksums(const Shape& shape);

// Reads the data shards, and does nothing with them: a rough ceiling.
Work ReadOnly(const Shape& shape);

}  // namespace weft::bench
