#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>

namespace weft::cli {

// A new folder in one of the user's directories. All that a benchmark writes goes into such a
// folder, and is removed with it.
class ScratchDisk {
 public:
  explicit ScratchDisk(std::string directory);
  ~ScratchDisk();
  ScratchDisk(const ScratchDisk&) = delete;
  ScratchDisk& operator=(const ScratchDisk&) = delete;

  // As the user gave it.
  const std::string& directory() const { return directory_; }
  const std::filesystem::path& path() const { return path_; }
  // Equal for the folders of one file system.
  uint64_t device() const { return device_; }

  // Plain sequential I/O on one file, past the page cache, with a whole buffer in flight.
  // `bytes` is a multiple of 4 KiB, and the buffer of 32 KiB. The write ends with a sync. Both
  // throw kCancelled on Ctrl-C.
  void WriteRaw(uint64_t bytes, std::span<uint8_t> content) const;
  void ReadRaw(uint64_t bytes, std::span<uint8_t> buffer) const;
  void RemoveRaw() const;

  // Takes the folder's files out of the page cache, as far as they are synced.
  void DropCache() const;

 private:
  std::string directory_;
  std::filesystem::path path_;
  uint64_t device_ = 0;
};

}  // namespace weft::cli
