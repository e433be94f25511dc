// What the measurements of kernels and of disks share: a clock, threads, and bytes to work on.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <future>
#include <memory>
#include <new>
#include <random>
#include <span>
#include <vector>

namespace weft::cli {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// Runs work(0) to work(count - 1), each on a thread, and returns the seconds until all have ended.
inline double SecondsSideBySide(size_t count, const std::function<void(size_t)>& work) {
  const Stopwatch stopwatch;
  std::vector<std::future<void>> running(count);
  for (size_t i = 0; i < count; ++i) running[i] = std::async(std::launch::async, work, i);
  for (std::future<void>& one : running) one.get();
  return stopwatch.seconds();
}

// Bytes that no file system compresses. Like the engine's buffers they are on huge pages, where the
// system has them, so that a direct request is not cut into a piece for each page.
class Noise {
 public:
  explicit Noise(size_t size) : size_(size) {
    constexpr size_t kHugePageBytes = size_t{2} << 20;
    const size_t allocated = (size / kHugePageBytes + 1) * kHugePageBytes;
    words_.reset(static_cast<uint64_t*>(std::aligned_alloc(kHugePageBytes, allocated)));
    if (!words_) throw std::bad_alloc();
    madvise(words_.get(), allocated, MADV_HUGEPAGE);
    std::generate_n(words_.get(), size / sizeof(uint64_t) + 1, std::mt19937_64());
  }

  std::span<uint8_t> bytes() { return {reinterpret_cast<uint8_t*>(words_.get()), size_}; }

 private:
  std::unique_ptr<uint64_t, void (*)(void*)> words_{nullptr, std::free};
  size_t size_;
};

}  // namespace weft::cli
