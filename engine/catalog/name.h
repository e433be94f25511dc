// Names of stored files: bytes, in parts that slashes separate. The root's name is empty.
#pragma once

#include <string>
#include <string_view>

namespace weft::catalog {

// Where the mount, and a report of losses, show the snapshots.
inline constexpr std::string_view kSnapshotDirectory = ".snapshots";

// Drops empty and "." parts. Throws kInvalidArgument for ".." or a NUL, and kLimit.
std::string NormalName(std::string_view name);

// Whether NormalName would give it back unchanged.
bool IsNormalName(std::string_view name);

// Whether it may stand between two slashes.
bool IsNamePart(std::string_view part);

std::string_view ParentName(std::string_view name);

// Whether `name` lies anywhere below `directory`.
bool IsBelow(std::string_view name, std::string_view directory);

}  // namespace weft::catalog
