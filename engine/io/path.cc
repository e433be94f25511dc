#include "io/path.h"

#include <algorithm>

namespace weft::io {
namespace {

std::string_view WithoutLastSlashes(std::string_view path) {
  while (path.size() > 1 && path.back() == '/') path.remove_suffix(1);
  return path;
}

}  // namespace

std::string Join(std::string_view directory, std::string_view name) {
  std::string path(directory);
  if (!path.empty() && !name.empty() && path.back() != '/') path += '/';
  return path += name;
}

std::string Parent(std::string_view path) {
  path = WithoutLastSlashes(path);
  const size_t slash = path.rfind('/');
  if (slash == std::string_view::npos) return ".";
  return std::string(WithoutLastSlashes(path.substr(0, slash + 1)));
}

std::string_view LastPart(std::string_view path) {
  path = WithoutLastSlashes(path);
  return path.substr(path.rfind('/') + 1);
}

std::string Absolute(FileSystem& files, std::string_view path) {
  std::string result =
      path.starts_with('/') ? "/" : files.RealPath(".").OrThrow("the current directory");
  while (!path.empty()) {
    const std::string_view part = path.substr(0, path.find('/'));
    path.remove_prefix(std::min(path.size(), part.size() + 1));
    if (part == "..") {
      const auto real = files.RealPath(result);
      result = Parent(real.ok() ? real.value : result);
    } else if (part != ".") {
      result = Join(result, part);
    }
  }
  return result;
}

std::string Resolve(FileSystem& files, std::string_view path) {
  std::string absolute = Absolute(files, path);
  if (auto real = files.RealPath(absolute); real.ok()) return std::move(real.value);
  if (absolute == "/") return absolute;
  return Join(Resolve(files, Parent(absolute)), LastPart(absolute));
}

bool IsWithin(std::string_view path, std::string_view directory) {
  if (!path.starts_with(directory)) return false;
  return path.size() == directory.size() || directory.ends_with('/') ||
         path[directory.size()] == '/';
}

}  // namespace weft::io
