// Names of stored files: bytes, in parts that slashes separate. The root's name is empty.
#pragma once

#include <string>
#include <string_view>

namespace weft::catalog {

// Drops empty and "." parts. Throws kInvalidArgument for ".." or a NUL, and kLimit.
std::string NormalName(std::string_view name);

// Whether NormalName would give it back unchanged.
bool IsNormalName(std::string_view name);

std::string_view ParentName(std::string_view name);

// Whether `name` lies anywhere below `directory`.
bool IsBelow(std::string_view name, std::string_view directory);

}  // namespace weft::catalog
