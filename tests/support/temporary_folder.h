#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace weft::test {

// A new empty folder under $TMPDIR, removed with all that is in it, read-only folders too.
class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  // A path inside it, as a string that suits a command's arguments.
  std::string operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

// Both throw if they fail. WriteFile makes the folders on the way.
std::string ReadFile(const std::filesystem::path& path);
void WriteFile(const std::filesystem::path& path, std::string_view bytes);

// The same bytes for the same seed.
std::string RandomBytes(size_t size, uint64_t seed);

}  // namespace weft::test
