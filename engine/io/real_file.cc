#include "io/real_file.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "io/transfer.h"

namespace weft::io {
namespace {

struct flock Fence(short type) {
  constexpr off_t kFenceByte = 0x77656674;  // Any that other programs are unlikely to lock.
  struct flock lock {};
  lock.l_type = type;
  lock.l_start = kFenceByte;
  lock.l_len = 1;
  return lock;
}

bool IsAligned(uint64_t offset, const std::vector<iovec>& pieces) {
  return offset % kAlignment == 0 &&
         std::all_of(pieces.begin(), pieces.end(), [](const iovec& piece) {
           return (reinterpret_cast<uintptr_t>(piece.iov_base) | piece.iov_len) % kAlignment == 0;
         });
}

// To a user who neither owns a file nor may write it, mincore calls every page cached: also one far
// past the end.
bool HidesCache(int descriptor, size_t file_bytes) {
  constexpr size_t kFarBytes = size_t{1} << 30;
  const auto offset = static_cast<off_t>((file_bytes / kFarBytes + 2) * kFarBytes);
  void* page = mmap(nullptr, 1, PROT_READ, MAP_SHARED, descriptor, offset);
  if (page == MAP_FAILED) return false;
  unsigned char state = 0;
  mincore(page, 1, &state);
  munmap(page, 1);
  return (state & 1U) != 0;
}

}  // namespace

RealFile::RealFile(int descriptor, const OpenOptions& options)
    : descriptor_(descriptor),
      access_(options.access),
      cache_(options.cache),
      route_(options.cache == Cache::kUse ? Route::kCached : Route::kUndecided),
      nonblocking_(options.access == Access::kRead || options.access == Access::kUpdate) {}

RealFile::~RealFile() { close(descriptor_); }

void RealFile::PlaceOn(WatchedDisk* disk, bool is_top) {
  disk_ = disk;
  is_top_ = is_top;
  // Requests on a FIFO stay with the caller, who does not wait for them.
  may_hang_ = !IsInMemory() && (!nonblocking_ || lseek(descriptor_, 0, SEEK_CUR) >= 0);
  if (!may_hang_) return;
  if (cache_ == Cache::kBypass) StartBypassing();
  if (route_ == Route::kUndecided) StopBypassing();
  if (std::exchange(nonblocking_, false)) fcntl(descriptor_, F_SETFL, 0);
}

void RealFile::TakeAfter(const Attributes& model) const {
  struct stat info {};
  if (fstat(descriptor_, &info) != 0) return;
  if ((info.st_uid != model.uid || info.st_gid != model.gid) &&
      fchown(descriptor_, model.uid, model.gid) != 0 &&
      fchown(descriptor_, info.st_uid, model.gid) != 0 && info.st_uid != model.uid) {
    return;  // The model's permissions were not meant for this owner and this group.
  }
  const uint32_t mode = model.mode & (S_ISDIR(info.st_mode) ? ALLPERMS : DEFFILEMODE);
  if (mode != (info.st_mode & ALLPERMS)) fchmod(descriptor_, mode);
}

void RealFile::TradeLockForFence() const {
  struct flock fence = Fence(F_RDLCK);
  // Without a fence the lock itself has to stay.
  if (fcntl(descriptor_, F_OFD_SETLK, &fence) == 0) flock(descriptor_, LOCK_UN);
}

bool RealFile::IsFenced() const {
  struct flock fence = Fence(F_WRLCK);
  return fcntl(descriptor_, F_OFD_GETLK, &fence) == 0 && fence.l_type != F_UNLCK;
}

bool RealFile::IsTooDirectFor(const Request& request) const {
  return route_ == Route::kDirect && IsTransfer(request.operation) &&
         !IsAligned(request.offset + request.moved_bytes, RemainingPieces(request));
}

CallRef RealFile::NextCall(const RequestRef& request) {
  auto call = std::make_unique<Call>();
  call->request = request;
  call->operation = request->operation;
  call->descriptor = descriptor_;
  call->directory = access_ == Access::kDirectory;
  call->on_disk = may_hang_;
  if (IsTransfer(call->operation)) {
    call->offset = request->offset + request->moved_bytes;
    call->pieces = RemainingPieces(*request);
    if (route_ == Route::kUndecided) ChooseRoute(*call, RemainingBytes(*request));
    call->direct = route_ == Route::kDirect;
    call->small = !call->direct && RemainingBytes(*request) <= kSmallBytes;
  }
  return call;
}

void RealFile::ChooseRoute(const Call& call, uint64_t bytes) {
  if (cache_ == Cache::kBypassIfCold) {
    if (bytes <= kSmallBytes) return;
    if (SeemsCached()) return StopBypassing();
  }
  if (!IsAligned(call.offset, call.pieces)) return StopBypassing();
  StartBypassing();
}

void RealFile::StartBypassing() {
  if (IsInMemory() || lseek(descriptor_, 0, SEEK_CUR) < 0 ||
      fcntl(descriptor_, F_SETFL, O_DIRECT) != 0) {
    return StopBypassing();
  }
  route_ = Route::kDirect;
  nonblocking_ = false;
}

void RealFile::StopBypassing() {
  if (route_ == Route::kCached) return;
  if (route_ == Route::kDirect) fcntl(descriptor_, F_SETFL, 0);
  route_ = Route::kCached;
  if (cache_ == Cache::kBypass && access_ == Access::kRead) {
    posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED);
  }
}

std::optional<int64_t> RealFile::TryHere(const Call& call, bool cache_is_cold) {
  if (may_hang_) return std::nullopt;
  if (!IsTransfer(call.operation)) {
    return IsInMemory() ? std::optional(RunCall(call)) : std::nullopt;
  }
  if (call.small && call.operation == Operation::kWrite) return RunCall(call);
  if (call.small && !cache_is_cold) {
    // Linux 5.9 and 5.10 may answer 0 before the end of the file, so a 0 is asked again.
    const int64_t result = RunCall(call, RWF_NOWAIT);
    if (result > 0) return result;
    if (result == 0 || (result != -EAGAIN && IsInMemory())) return RunCall(call);
  }
  if (nonblocking_) {
    // io_uring would answer EAGAIN with O_NONBLOCK, and without it would wait on a FIFO.
    if (lseek(descriptor_, 0, SEEK_CUR) < 0) return RunCall(call);
    fcntl(descriptor_, F_SETFL, 0);
    nonblocking_ = false;
  }
  return std::nullopt;
}

bool RealFile::EndsAt(uint64_t offset) const {
  struct stat info {};
  return fstat(descriptor_, &info) == 0 && static_cast<uint64_t>(info.st_size) == offset;
}

// Samples pages without reading them: a read that must not wait would still start read-ahead.
bool RealFile::SeemsCached() const {
  constexpr size_t kSamples = 8;
  struct stat info {};
  if (fstat(descriptor_, &info) != 0) return true;
  const auto bytes = static_cast<size_t>(info.st_size);
  void* mapping = mmap(nullptr, bytes, PROT_READ, MAP_SHARED, descriptor_, 0);
  if (mapping == MAP_FAILED) return true;
  const auto page_bytes = static_cast<size_t>(getpagesize());
  size_t cached = 0;
  for (size_t sample = 0; sample < kSamples; ++sample) {
    const size_t page = bytes / page_bytes * (2 * sample + 1) / (2 * kSamples);
    unsigned char state = 0;
    mincore(static_cast<uint8_t*>(mapping) + page * page_bytes, 1, &state);
    cached += state & 1U;
  }
  munmap(mapping, bytes);
  return cached > kSamples / 2 && !HidesCache(descriptor_, bytes);
}

bool RealFile::IsInMemory() {
  if (!in_memory_) {
    struct statfs info {};
    in_memory_ = fstatfs(descriptor_, &info) == 0 &&
                 (info.f_type == TMPFS_MAGIC || info.f_type == RAMFS_MAGIC);
  }
  return *in_memory_;
}

// On ext4 and XFS, direct writes that extend a file run one at a time. Elsewhere fallocate gains
// nothing, or writes zeros. It must not take the last space from other files, nor raise SIGXFSZ.
void RealFile::Preallocate(uint64_t bytes) const {
  struct statfs info {};
  rlimit limit{};
  if (fstatfs(descriptor_, &info) != 0 || getrlimit(RLIMIT_FSIZE, &limit) != 0) return;
  if (info.f_type != EXT4_SUPER_MAGIC && info.f_type != XFS_SUPER_MAGIC) return;
  const uint64_t free_bytes = info.f_bavail * static_cast<uint64_t>(info.f_bsize);
  bytes = std::min({bytes, free_bytes / 2, uint64_t{limit.rlim_cur}});
  fallocate(descriptor_, 0, 0, static_cast<off_t>(bytes));
}

}  // namespace weft::io
