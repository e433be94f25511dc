// Tells a mount of a pool from other file systems, for the commands that work on that pool.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "catalog/root.h"
#include "io/file_system.h"
#include "pool/disks/pool_file.h"

namespace weft::pool {

struct OwnMount {
  bool is_certain = false;  // Else it is a mount of weft's whose source names no pool file.
  bool is_writable = false;
};

// `device` is that of an io::Identity. Gives nothing unless that may be a mount of this pool.
std::optional<OwnMount> FindOwnMount(io::FileSystem& files, const catalog::PoolId& pool,
                                     uint64_t device);

// The same for the file system that a path leads to.
std::optional<OwnMount> FindOwnMount(io::FileSystem& files, const catalog::PoolId& pool,
                                     const std::string& path);

// For a command that may rewrite the pool file during its turn, for which the mount would wait.
void RefusePoolFileInOwnMount(io::FileSystem& files, const PoolFile& file);

}  // namespace weft::pool
