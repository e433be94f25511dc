#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

namespace weft::io {

// What O_DIRECT asks of addresses, offsets and lengths.
inline constexpr size_t kAlignment = 4096;

constexpr uint64_t AlignUp(uint64_t bytes) {
  return (bytes + kAlignment - 1) / kAlignment * kAlignment;
}

// Aligned memory, zero at first. A page of a large buffer costs nothing until it is touched.
class Buffer {
 public:
  explicit Buffer(size_t bytes);
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer();

  std::span<uint8_t> bytes() const { return {data_, size_}; }

 private:
  uint8_t* data_;
  size_t size_;
};

// A request holds its buffer, so that it is neither freed nor reused while in flight.
using BufferRef = std::shared_ptr<Buffer>;

// Reuses buffers that nobody holds any more. It keeps no more of them than were ever in use at
// once. Any thread may take or drop one, also after the pool has ended.
class BufferPool {
 public:
  // At least `bytes` long, with any content.
  BufferRef Take(size_t bytes);

 private:
  struct Idle {
    std::mutex mutex;
    std::vector<std::unique_ptr<Buffer>> buffers;
  };

  std::shared_ptr<Idle> idle_ = std::make_shared<Idle>();
};

}  // namespace weft::io
