#include "cli/bench/scratch_disk.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "cli/output.h"
#include "cli/signals.h"
#include "weft/error.h"

namespace weft::cli {
namespace {

[[noreturn]] void ThrowForErrno(std::string_view action, const std::string& path) {
  const int number = errno;
  throw Error(
      number == ENOSPC ? ErrorCode::kNoSpace : ErrorCode::kIo,
      fmt::format("cannot {} {}: {}", action, path, std::generic_category().message(number)));
}

class RawFile {
 public:
  RawFile(std::string path, int flags)
      : path_(std::move(path)), descriptor_(open(path_.c_str(), flags | O_CLOEXEC, 0600)) {
    if (descriptor_ < 0) ThrowForErrno("open", path_);
  }
  ~RawFile() { close(descriptor_); }
  RawFile(const RawFile&) = delete;
  RawFile& operator=(const RawFile&) = delete;

  void DropCache() const { posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED); }

  void Sync() const {
    if (fsync(descriptor_) != 0) ThrowForErrno("sync", path_);
  }

  // Calls `move` on the descriptor and a count until that many bytes are done. Direct I/O is
  // dropped where the file system refuses it, at once or at the first request.
  template <class Move>
  void Transfer(std::string_view action, uint64_t bytes, size_t request_bytes, Move move) const {
    bool is_direct = fcntl(descriptor_, F_SETFL, O_DIRECT) == 0;
    while (bytes > 0) {
      if (WatchForCancel()) throw Error(ErrorCode::kCancelled, "cancelled");
      errno = ENODATA;
      const ssize_t moved = move(descriptor_, std::min<uint64_t>(bytes, request_bytes));
      if (moved > 0) {
        bytes -= static_cast<uint64_t>(moved);
      } else if (errno == EINVAL && std::exchange(is_direct, false)) {
        fcntl(descriptor_, F_SETFL, 0);
      } else if (errno != EINTR) {
        ThrowForErrno(action, path_);
      }
    }
  }

 private:
  std::string path_;
  int descriptor_;
};

}  // namespace

ScratchDisk::ScratchDisk(std::string directory) : directory_(std::move(directory)) {
  struct stat status {};
  if (stat(directory_.c_str(), &status) != 0) ThrowForErrno("use", directory_);
  device_ = status.st_dev;
  std::string name = std::filesystem::absolute(directory_) / "weft-bench-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) ThrowForErrno("make a folder in", directory_);
  path_ = name;
}

ScratchDisk::~ScratchDisk() {
  std::error_code error;
  std::filesystem::remove_all(path_, error);
  if (error) Warn(fmt::format("cannot remove {}: {}", path_.string(), error.message()));
}

void ScratchDisk::WriteRaw(uint64_t bytes, std::span<const uint8_t> content) const {
  const RawFile file(path_ / "raw", O_WRONLY | O_CREAT | O_EXCL);
  file.Transfer("write", bytes, content.size(),
                [&](int to, size_t count) { return write(to, content.data(), count); });
  file.Sync();
  file.DropCache();
}

void ScratchDisk::ReadRaw(uint64_t bytes, std::span<uint8_t> buffer) const {
  const RawFile file(path_ / "raw", O_RDONLY);
  file.Transfer("read", bytes, buffer.size(),
                [&](int from, size_t count) { return read(from, buffer.data(), count); });
}

void ScratchDisk::RemoveRaw() const { std::filesystem::remove(path_ / "raw"); }

void ScratchDisk::DropCache() const {
  for (const auto& entry : std::filesystem::recursive_directory_iterator(path_)) {
    if (entry.is_regular_file()) RawFile(entry.path(), O_RDONLY).DropCache();
  }
}

}  // namespace weft::cli
