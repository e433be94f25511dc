// What the measurements of kernels and of disks share: a clock, threads, and bytes to work on.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <future>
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

// Bytes that no file system compresses, aligned for direct I/O.
class Noise {
 public:
  static constexpr size_t kAlignment = 4096;

  explicit Noise(size_t size) : words_((size + kAlignment) / sizeof(uint64_t) + 1), size_(size) {
    std::generate(words_.begin(), words_.end(), std::mt19937_64());
  }

  std::span<uint8_t> bytes() {
    auto* first = reinterpret_cast<uint8_t*>(words_.data());
    return {first + -reinterpret_cast<uintptr_t>(first) % kAlignment, size_};
  }

 private:
  std::vector<uint64_t> words_;
  size_t size_;
};

}  // namespace weft::cli
