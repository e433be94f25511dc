#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <new>
#include <span>

namespace weft::kernels_test {

// Whole pages between two that fault when touched.
class GuardedBuffer {
 public:
  explicit GuardedBuffer(size_t least_bytes)
      : size_((least_bytes + page_bytes_ - 1) / page_bytes_ * page_bytes_) {
    void* mapped =
        mmap(nullptr, size_ + 2 * page_bytes_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) throw std::bad_alloc();
    bytes_ = static_cast<uint8_t*>(mapped) + page_bytes_;
    if (mprotect(bytes_, size_, PROT_READ | PROT_WRITE) != 0) throw std::bad_alloc();
  }
  ~GuardedBuffer() { munmap(bytes_ - page_bytes_, size_ + 2 * page_bytes_); }
  GuardedBuffer(const GuardedBuffer&) = delete;
  GuardedBuffer& operator=(const GuardedBuffer&) = delete;

  std::span<uint8_t> bytes() const { return {bytes_, size_}; }

 private:
  size_t page_bytes_ = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  size_t size_;
  uint8_t* bytes_;
};

}  // namespace weft::kernels_test
