#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "weft/control.h"

namespace weft::cli {

// All speeds are in bytes a second.
struct RawSpeed {
  double write = 0;
  double read = 0;
};

struct DiskSpeed {
  std::string directory;
  RawSpeed alone;
};

enum class Bottleneck {
  kDisk,     // The slowest one.
  kShared,   // Something that the disks share: they are slower together than alone.
  kCpu,      // The disks could do more, and a core was busy throughout.
  kLatency,  // Neither the disks nor a core were kept busy.
};

struct OperationSpeed {
  std::string_view name;
  double speed = 0;       // Of the stored file's bytes.
  double disk_limit = 0;  // The same, if nothing took time but the raw I/O.
  Bottleneck bottleneck = Bottleneck::kDisk;
  std::string slowest_disk;
};

struct PoolSpeeds {
  int k = 0;
  int m = 0;
  std::vector<DiskSpeed> disks;
  RawSpeed together;  // The sum, with all disks busy at once.
  std::vector<OperationSpeed> operations;
};

struct PoolTrial {
  // Each is one disk. If they are too few for the code, each holds several.
  std::vector<std::string> directories;
  std::optional<int> k;
  std::optional<int> m;
  uint64_t file_bytes = 0;
};

// Stores one file in a new pool, reads it, loses m disks, reads it again and rebuilds them, with
// cold caches. Whatever happens, it removes what it made and nothing else.
PoolSpeeds MeasurePool(const PoolTrial& trial, const Control& control);

}  // namespace weft::cli
