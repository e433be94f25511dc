// The pool file: a pool's id, and the paths where its disks may be.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "catalog/root.h"
#include "io/file_system.h"

namespace weft::pool {

struct PoolFile {
  std::string path;  // Absolute, with no symlinks.
  catalog::PoolId id{};
  std::vector<std::string> disks;  // As written there.
  std::string key_file;            // The same. May be empty.
  bool encrypted = false;

  bool operator==(const PoolFile&) const = default;
};

// Throws kMalformed, naming the cause.
PoolFile ParsePoolFile(std::string_view text, const std::string& path);
PoolFile ReadPoolFile(io::FileSystem& files, const std::string& path);

// Throws kInvalidArgument for a path that TOML cannot hold.
std::string FormatPoolFile(const PoolFile& file);

// The new file keeps the owner and the mode of the one that it replaces.
void WritePoolFile(io::FileSystem& files, const PoolFile& file,
                   io::Existing existing = io::Existing::kReplace);

// The absolute path that one of `disks`, or `key_file`, stands for.
std::string DiskPath(io::FileSystem& files, const PoolFile& file, const std::string& written);

// How to write a path that a user gave. A relative one within the pool file's folder stays
// relative, so that the folder can be moved or copied as a whole.
std::string WrittenPath(io::FileSystem& files, const PoolFile& file, const std::string& given);

}  // namespace weft::pool
