#include "cli/bench/scratch_disk.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "cli/bench/workload.h"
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

  // Writes that lengthen a file take turns on some file systems. Failure only costs speed.
  void Reserve(uint64_t bytes) const { fallocate(descriptor_, 0, 0, static_cast<off_t>(bytes)); }

  // Moves the file's first `bytes` with pread or pwrite. Several threads, each with its part of the
  // buffer, take the requests in order, so that the device always has a queue.
  template <class Move>
  void Transfer(std::string_view action, uint64_t bytes, std::span<uint8_t> buffer,
                Move move) const {
    fcntl(descriptor_, F_SETFL, O_DIRECT);
    const size_t request_bytes = buffer.size() / kQueueDepth;
    std::atomic<uint64_t> next = 0;
    SecondsSideBySide(kQueueDepth, [&](size_t thread) {
      for (uint64_t offset = 0; (offset = next.fetch_add(request_bytes)) < bytes;) {
        const size_t count = std::min<uint64_t>(request_bytes, bytes - offset);
        Request(action, offset, buffer.subspan(thread * request_bytes, count), move);
      }
    });
  }

 private:
  static constexpr size_t kQueueDepth = 8;

  // Direct I/O is dropped where the file system refuses it.
  template <class Move>
  void Request(std::string_view action, uint64_t offset, std::span<uint8_t> rest, Move move) const {
    bool may_be_direct = true;
    while (!rest.empty()) {
      if (cancelled_) throw Error(ErrorCode::kCancelled, "cancelled");
      errno = ENODATA;
      const ssize_t moved = move(descriptor_, rest.data(), rest.size(), static_cast<off_t>(offset));
      if (moved > 0) {
        rest = rest.subspan(static_cast<size_t>(moved));
        offset += static_cast<uint64_t>(moved);
      } else if (errno == EINVAL && std::exchange(may_be_direct, false)) {
        fcntl(descriptor_, F_SETFL, 0);
      } else if (errno != EINTR) {
        ThrowForErrno(action, path_);
      }
    }
  }

  const std::atomic<bool>& cancelled_ = WatchForCancel();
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

void ScratchDisk::WriteRaw(uint64_t bytes, std::span<uint8_t> content) const {
  const RawFile file(path_ / "raw", O_WRONLY | O_CREAT | O_EXCL);
  file.Reserve(bytes);
  file.Transfer("write", bytes, content, pwrite);
  file.Sync();
  file.DropCache();
}

void ScratchDisk::ReadRaw(uint64_t bytes, std::span<uint8_t> buffer) const {
  const RawFile file(path_ / "raw", O_RDONLY);
  file.Transfer("read", bytes, buffer, pread);
}

void ScratchDisk::RemoveRaw() const { std::filesystem::remove(path_ / "raw"); }

void ScratchDisk::DropCache() const {
  for (const auto& entry : std::filesystem::recursive_directory_iterator(path_)) {
    if (entry.is_regular_file()) RawFile(entry.path(), O_RDONLY).DropCache();
  }
}

}  // namespace weft::cli
