#include "io/buffer.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

namespace weft::io {
namespace {

// From this size on a buffer is its own mapping, on huge pages: O_DIRECT pins them far faster.
constexpr size_t kMappedBytes = size_t{1} << 20;

}  // namespace

Buffer::Buffer(size_t bytes) : size_(bytes) {
  if (bytes < kMappedBytes) {
    data_ = static_cast<uint8_t*>(std::aligned_alloc(kAlignment, AlignUp(bytes + (bytes == 0))));
    if (data_ == nullptr) throw std::bad_alloc();
    std::memset(data_, 0, bytes);
    return;
  }
  void* mapping = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  madvise(mapping, bytes, MADV_HUGEPAGE);
  data_ = static_cast<uint8_t*>(mapping);
}

Buffer::~Buffer() {
  if (size_ < kMappedBytes) {
    std::free(data_);
  } else {
    munmap(data_, size_);
  }
}

BufferRef BufferPool::Take(size_t bytes) {
  std::unique_ptr<Buffer> taken;
  {
    const std::lock_guard lock(idle_->mutex);
    // The latest to be dropped is the likeliest to be in the processor's cache.
    auto& buffers = idle_->buffers;
    const auto fitting = std::find_if(buffers.rbegin(), buffers.rend(), [&](const auto& one) {
      return one->bytes().size() >= bytes;
    });
    if (fitting != buffers.rend()) taken = std::move(*fitting);
    std::erase_if(buffers, [&](const auto& one) { return !taken || !one; });
  }
  if (!taken) taken = std::make_unique<Buffer>(bytes);
  return {taken.release(), [pool = std::weak_ptr(idle_)](Buffer* dropped) {
            std::unique_ptr<Buffer> buffer(dropped);
            const auto idle = pool.lock();
            if (!idle) return;
            const std::lock_guard lock(idle->mutex);
            idle->buffers.push_back(std::move(buffer));
          }};
}

}  // namespace weft::io
