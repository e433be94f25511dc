#include "catalog/name.h"

#include <fmt/format.h>

#include <algorithm>

#include "weft/error.h"
#include "weft/options.h"

namespace weft::catalog {

std::string NormalName(std::string_view name) {
  std::string normal;
  for (std::string_view rest = name; !rest.empty();) {
    const std::string_view part = rest.substr(0, rest.find('/'));
    rest.remove_prefix(std::min(rest.size(), part.size() + 1));
    if (part.empty() || part == ".") continue;
    if (!normal.empty()) normal += '/';
    normal += part;
    if (part.size() > kMaxNamePartBytes || normal.size() > kMaxNameBytes) {
      throw Error(ErrorCode::kLimit,
                  fmt::format("{}...: a name has at most {} bytes, and {} between two slashes",
                              name.substr(0, 60), kMaxNameBytes, kMaxNamePartBytes));
    }
    if (part.find('\0') != std::string_view::npos) {
      throw Error(ErrorCode::kInvalidArgument, "a name cannot hold a NUL byte");
    }
    if (part == "..") {
      throw Error(ErrorCode::kInvalidArgument, fmt::format("{}: a name cannot hold \"..\"", name));
    }
  }
  return normal;
}

bool IsNormalName(std::string_view name) {
  try {
    return NormalName(name) == name;
  } catch (const Error&) {
    return false;
  }
}

bool IsNamePart(std::string_view part) {
  return !part.empty() && part.size() <= kMaxNamePartBytes && part != "." && part != ".." &&
         part.find('/') == part.npos && part.find('\0') == part.npos;
}

std::string_view ParentName(std::string_view name) {
  const size_t slash = name.rfind('/');
  return name.substr(0, slash == std::string_view::npos ? 0 : slash);
}

bool IsBelow(std::string_view name, std::string_view directory) {
  return name.size() > directory.size() && name.starts_with(directory) &&
         (directory.empty() || name[directory.size()] == '/');
}

}  // namespace weft::catalog
