#include "pool/disks/pool_file.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "io/calls.h"
#include "io/path.h"
#include "weft/options.h"

namespace weft::pool {
namespace {

constexpr size_t kMaxPoolFileBytes = size_t{8} << 20;

Error BadPoolFile(const std::string& path, std::string_view cause) {
  return {ErrorCode::kMalformed, fmt::format("{} is not a valid pool file: {}; correct it, or "
                                             "remove it and write a new one with `weft "
                                             "assemble`",
                                             path, cause)};
}

// toml++ recurses once for each part of a dotted key, with no limit. A key is on a line with an
// equals sign or a bracket, so the dots on those lines bound the depth.
bool MayNestTooDeeply(std::string_view text) {
  constexpr ptrdiff_t kMaxDots = 4096;
  ptrdiff_t dots = 0;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    if (line.find_first_of("=[") != std::string_view::npos) dots += std::ranges::count(line, '.');
    text.remove_prefix(std::min(text.size(), line.size() + 1));
  }
  return dots > kMaxDots;
}

toml::table ParseToml(std::string_view text, const std::string& path) {
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF") ||
      (text.size() >= 4 && (text[0] == '\0') != (text[1] == '\0') &&
       (text[2] == '\0') != (text[3] == '\0'))) {
    throw BadPoolFile(path, "it is saved as UTF-16, and must be UTF-8");
  }
  if (MayNestTooDeeply(text)) throw BadPoolFile(path, "its keys have too many dots");
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw BadPoolFile(path,
                      fmt::format("line {}: {}", error.source().begin.line, error.description()));
  }
}

std::string QuotedPath(const std::string& path) {
  std::ostringstream quoted;
  quoted << toml::toml_formatter(toml::value(path), toml::format_flags::allow_unicode_strings);
  std::optional<std::string> again;
  try {
    again = toml::parse("path = " + quoted.str())["path"].value<std::string>();
  } catch (const toml::parse_error&) {
    again.reset();
  }
  if (again == path) return quoted.str();
  throw Error(ErrorCode::kInvalidArgument,
              fmt::format("{}: the path of a disk must be valid UTF-8", path));
}

// For a file that cannot be renamed over, as one that is bind-mounted into a container.
io::Status WriteInPlace(io::FileSystem& files, const PoolFile& file, std::string text) {
  const auto old = io::ReadFile(files, file.path, kMaxPoolFileBytes);
  if (!old.ok()) return old.status;
  if (ParsePoolFile(base::AsText(old.value), file.path) == file) return {};
  const auto opened = files.Open(file.path, {.access = io::Access::kUpdate});
  if (!opened.ok()) return opened.status;
  // Blank lines cover the old end, so that one write makes the whole change.
  const size_t length = text.size();
  text.resize(std::max(length, old.value.size()), '\n');
  io::Status status = io::Wait(files, io::StartWrite(files, opened.value, 0, base::AsBytes(text)));
  if (status.ok()) status = io::Wait(files, io::StartSync(files, opened.value));
  return status.ok() ? files.Resize(*opened.value, length) : status;
}

}  // namespace

PoolFile ParsePoolFile(std::string_view text, const std::string& path) {
  const toml::table table = ParseToml(text, path);
  PoolFile file{path};
  const std::string id = table["id"].value_or(std::string());
  for (size_t i = 0; i < file.id.size(); ++i) {
    const auto word = id.size() == 32 ? catalog::ParseId(id.substr(16 * i, 16)) : std::nullopt;
    if (!word) throw BadPoolFile(path, "`id` must be a string of 32 hexadecimal digits");
    file.id[i] = *word;
  }
  const toml::array* disks = table["disks"].as_array();
  if (disks == nullptr || disks->empty()) throw BadPoolFile(path, "`disks` must list some paths");
  if (disks->size() > 2 * kMaxDisks) throw BadPoolFile(path, "`disks` has too many paths");
  for (const toml::node& node : *disks) {
    const std::string disk = node.value_or(std::string());
    if (disk.empty() || disk.find('\0') != std::string::npos) {
      throw BadPoolFile(path, "each of `disks` must be a path in quotes");
    }
    file.disks.push_back(disk);
  }
  if (const auto key_file = table["key_file"]) {
    file.key_file = key_file.value_or(std::string());
    if (file.key_file.empty() || file.key_file.find('\0') != std::string::npos)
      throw BadPoolFile(path, "`key_file` must be a path in quotes");
  }
  if (const auto encrypted = table["encrypted"]) {
    if (!encrypted.is_boolean()) throw BadPoolFile(path, "`encrypted` must be true or false");
    file.encrypted = encrypted.value_or(false);
  }
  return file;
}

PoolFile ReadPoolFile(io::FileSystem& files, const std::string& path) {
  const auto bytes = io::ReadFile(files, path, kMaxPoolFileBytes);
  if (bytes.status.absent()) {
    throw Error(ErrorCode::kNotFound,
                fmt::format("{}: no such pool file; `weft init` makes a new pool, and `weft "
                            "assemble` finds one on its disks",
                            path));
  }
  if (bytes.status.code == EISDIR) {
    throw bytes.status.ToError(fmt::format(
        "give the pool file, which `weft assemble` can write from the disks, not {}", path));
  }
  if (bytes.status.code == EFBIG) throw BadPoolFile(path, "it is far too large");
  bytes.status.OrThrow(path);
  PoolFile file = ParsePoolFile(base::AsText(bytes.value), path);
  file.path = files.RealPath(path).OrThrow(path);
  return file;
}

std::string FormatPoolFile(const PoolFile& file) {
  std::ostringstream text;
  text << "# A weft pool. The disks may be listed in any order; a relative path starts here.\n"
       << "id = \"" << catalog::ToString(file.id) << "\"\ndisks = [\n";
  for (const std::string& disk : file.disks) text << "  " << QuotedPath(disk) << ",\n";
  text << "]\n";
  if (file.encrypted) text << "encrypted = true\n";
  if (!file.key_file.empty()) text << "key_file = " << QuotedPath(file.key_file) << "\n";
  return text.str();
}

void WritePoolFile(io::FileSystem& files, const PoolFile& file, io::Existing existing) {
  const std::string text = FormatPoolFile(file);
  const auto old = files.Stat(file.path, io::Links::kFollow);
  const bool replaces = old.ok() && existing == io::Existing::kReplace;
  io::Status status = io::WriteFile(files, file.path, base::AsBytes(text), existing,
                                    replaces ? std::optional(old.value.attributes) : std::nullopt);
  if (replaces && (status.code == EBUSY || status.code == EROFS || status.denied())) {
    status = WriteInPlace(files, file, text);
  }
  status.OrThrow(file.path);
}

std::string DiskPath(io::FileSystem& files, const PoolFile& file, const std::string& written) {
  return io::Absolute(
      files, written.starts_with('/') ? written : io::Join(io::Parent(file.path), written));
}

std::string WrittenPath(io::FileSystem& files, const PoolFile& file, const std::string& given) {
  std::string path = io::Absolute(files, given);
  const std::string folder = io::Parent(file.path) + "/";
  if (!given.starts_with('/') && path.starts_with(folder)) path.erase(0, folder.size());
  return path;
}

}  // namespace weft::pool
