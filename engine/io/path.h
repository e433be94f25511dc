// Paths as byte strings.
#pragma once

#include <string>
#include <string_view>

#include "io/file_system.h"

namespace weft::io {

std::string Join(std::string_view directory, std::string_view name);

// Both ignore slashes at the end. The parent of a bare name is ".".
std::string Parent(std::string_view path);
std::string_view LastPart(std::string_view path);

// Without empty and "." parts, and from the root. Symlinks stay, but for those that a ".." follows.
std::string Absolute(FileSystem& files, std::string_view path);

// RealPath, for a path whose last parts need not exist.
std::string Resolve(FileSystem& files, std::string_view path);

// Whether `path` is `directory` or lies below it, going by the text alone.
bool IsWithin(std::string_view path, std::string_view directory);

}  // namespace weft::io
