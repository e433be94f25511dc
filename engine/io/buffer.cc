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
  const auto idle = [](const BufferRef& buffer) { return buffer.use_count() == 1; };
  for (const BufferRef& buffer : buffers_) {
    if (idle(buffer) && buffer->bytes().size() >= bytes) return buffer;
  }
  std::erase_if(buffers_, idle);
  return buffers_.emplace_back(std::make_shared<Buffer>(bytes));
}

}  // namespace weft::io
