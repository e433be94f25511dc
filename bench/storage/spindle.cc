// Serves an image file through FUSE at the pace of a 7,200 rpm disk, to put a loop device on.
//   spindle IMAGE FILE SLOWDOWN
// The disk has one head, a queue that it sorts, and a write cache that a flush empties. Its
// counters are kept in IMAGE.counts. SLOWDOWN stretches all times, so that few cores can drive many
// disks.
#define FUSE_USE_VERSION 34
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <mutex>
#include <span>
#include <string>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr double kBytesPerSecond = 160e6;
constexpr double kRotationSeconds = 60.0 / 7200;
constexpr off_t kTrackBytes = 1 << 20;
constexpr size_t kCacheBytes = 32 << 20;
constexpr size_t kCacheEntries = 256;

struct Counts {
  uint64_t read_bytes;
  uint64_t written_bytes;
  uint64_t seeks;
  uint64_t flushes;
  uint64_t busy_microseconds;
};

struct Access {
  off_t offset = 0;
  size_t bytes = 0;
  fuse_req_t reader = nullptr;  // Null for a write.
  Clock::time_point arrival = Clock::now();
};

class Spindle {
 public:
  Spindle(int file, std::span<const char> image, Counts& counts, double slowdown)
      : file_(file), image_(image), counts_(counts), slowdown_(slowdown) {}

  static Spindle& Of(fuse_req_t request) {
    return *static_cast<Spindle*>(fuse_req_userdata(request));
  }

  off_t size() const { return std::ssize(image_); }

  void Read(fuse_req_t request, size_t bytes, off_t offset) {
    const std::lock_guard lock(mutex_);
    queue_.push_back({offset, std::min(bytes, static_cast<size_t>(size() - offset)), request});
    arrived_.notify_one();
  }

  void Write(fuse_req_t request, std::span<const char> data, off_t offset) {
    if (pwrite(file_, data.data(), data.size(), offset) != std::ssize(data))
      return void(fuse_reply_err(request, EIO));
    const std::lock_guard lock(mutex_);
    queue_.push_back({offset, data.size()});
    dirty_bytes_ += data.size();
    ++dirty_entries_;
    writers_.emplace_back(request, data.size());
    AnswerWriters();
    arrived_.notify_one();
  }

  void Flush(fuse_req_t request) {
    const std::lock_guard lock(mutex_);
    ++counts_.flushes;
    flushers_.push_back(request);
    AnswerWriters();
  }

  [[noreturn]] void MoveHead() {
    while (true) {
      std::unique_lock lock(mutex_);
      arrived_.wait(lock, [&] { return !queue_.empty(); });
      const Access access = TakeNext();
      const double seconds = Serve(access);
      free_at_ = std::max(free_at_, access.arrival) +
                 duration_cast<Clock::duration>(Seconds(seconds * slowdown_));
      lock.unlock();
      std::this_thread::sleep_until(free_at_);
      if (access.reader != nullptr) {
        fuse_reply_buf(access.reader, image_.data() + access.offset, access.bytes);
        continue;
      }
      lock.lock();
      dirty_bytes_ -= access.bytes;
      --dirty_entries_;
      AnswerWriters();
    }
  }

 private:
  void AnswerWriters() {
    for (; !writers_.empty() && dirty_bytes_ <= kCacheBytes && dirty_entries_ <= kCacheEntries;
         writers_.pop_front()) {
      fuse_reply_write(writers_.front().first, writers_.front().second);
    }
    for (; !flushers_.empty() && dirty_entries_ == 0; flushers_.pop_front())
      fuse_reply_err(flushers_.front(), 0);
  }

  // One sweep upwards after another, except that no read starves.
  Access TakeNext() {
    auto next = std::ranges::min_element(
        queue_, {}, [&](const Access& one) { return static_cast<uint64_t>(one.offset - head_); });
    const auto oldest_read = std::ranges::find_if(queue_, &Access::reader);
    if (oldest_read != queue_.end() &&
        free_at_ - std::max(oldest_read->arrival, last_rescue_) > Seconds(0.25 * slowdown_)) {
      next = oldest_read;
      last_rescue_ = free_at_;
    }
    const Access access = *next;
    queue_.erase(next);
    return access;
  }

  // Gives the seconds that it takes.
  double Serve(const Access& access) {
    const off_t gap = access.offset - head_;
    const double gap_bytes = std::abs(static_cast<double>(gap));
    double seconds = static_cast<double>(access.bytes) / kBytesPerSecond;
    if (gap < 0 || gap > kTrackBytes) {
      seconds +=
          kRotationSeconds / 2 + 0.001 + 0.007 * std::sqrt(gap_bytes / static_cast<double>(size()));
      ++counts_.seeks;
    } else {
      // A write that comes late has missed its sector. A read has been read ahead.
      seconds += access.arrival > free_at_ && access.reader == nullptr
                     ? kRotationSeconds
                     : gap_bytes / kBytesPerSecond;
    }
    head_ = access.offset + static_cast<off_t>(access.bytes);
    (access.reader != nullptr ? counts_.read_bytes : counts_.written_bytes) += access.bytes;
    counts_.busy_microseconds += static_cast<uint64_t>(seconds * 1e6);
    return seconds;
  }

  int file_;
  std::span<const char> image_;
  Counts& counts_;
  double slowdown_;
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::deque<Access> queue_;
  std::deque<std::pair<fuse_req_t, size_t>> writers_;  // Waiting for room in the cache.
  std::deque<fuse_req_t> flushers_;
  size_t dirty_bytes_ = 0;
  size_t dirty_entries_ = 0;
  off_t head_ = 0;
  Clock::time_point free_at_;
  Clock::time_point last_rescue_;
};

fuse_lowlevel_ops Operations() {
  fuse_lowlevel_ops operations{};
  operations.init = [](void*, fuse_conn_info* info) {
    info->max_background = info->congestion_threshold = 1024;
  };
  operations.getattr = [](fuse_req_t request, fuse_ino_t, fuse_file_info*) {
    struct stat status {};
    status.st_mode = S_IFREG | 0600;
    status.st_nlink = 1;
    status.st_size = Spindle::Of(request).size();
    fuse_reply_attr(request, &status, 1e6);
  };
  operations.read = [](fuse_req_t request, fuse_ino_t, size_t bytes, off_t offset,
                       fuse_file_info*) { Spindle::Of(request).Read(request, bytes, offset); };
  operations.write = [](fuse_req_t request, fuse_ino_t, const char* data, size_t bytes,
                        off_t offset, fuse_file_info*) {
    Spindle::Of(request).Write(request, {data, bytes}, offset);
  };
  operations.fsync = [](fuse_req_t request, fuse_ino_t, int, fuse_file_info*) {
    Spindle::Of(request).Flush(request);
  };
  return operations;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const int file = open(argv[1], O_RDWR);
  const int count_file =
      open((std::string(argv[1]) + ".counts").c_str(), O_RDWR | O_CREAT | O_TRUNC, 0644);
  if (file < 0 || count_file < 0 || ftruncate(count_file, sizeof(Counts)) != 0) return 1;
  const auto bytes = static_cast<size_t>(lseek(file, 0, SEEK_END));
  void* image = mmap(nullptr, bytes, PROT_READ, MAP_SHARED, file, 0);
  void* counts = mmap(nullptr, sizeof(Counts), PROT_READ | PROT_WRITE, MAP_SHARED, count_file, 0);
  if (image == MAP_FAILED || counts == MAP_FAILED) return 1;
  Spindle spindle(file, {static_cast<const char*>(image), bytes}, *static_cast<Counts*>(counts),
                  std::strtod(argv[3], nullptr));
  const fuse_lowlevel_ops operations = Operations();
  fuse_args arguments = FUSE_ARGS_INIT(1, argv);
  fuse_session* session = fuse_session_new(&arguments, &operations, sizeof operations, &spindle);
  if (session == nullptr || fuse_session_mount(session, argv[2]) != 0) return 1;
  std::thread(&Spindle::MoveHead, &spindle).detach();
  fuse_session_loop(session);
  _exit(0);
}
