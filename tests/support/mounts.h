#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

namespace weft::test {

// Mounts that only this process and its children see. They end with this object.
class Mounts {
 public:
  Mounts();
  ~Mounts();
  Mounts(const Mounts&) = delete;
  Mounts& operator=(const Mounts&) = delete;

  // False for an ordinary user, and in most containers. The other calls then throw.
  bool are_allowed() const { return are_allowed_; }

  // Makes the folder a file system of that size.
  void AddTmpfs(const std::filesystem::path& folder, uint64_t bytes);
  void MakeReadOnly(const std::filesystem::path& folder);

 private:
  bool are_allowed_;
  std::vector<std::filesystem::path> points_;
};

}  // namespace weft::test
