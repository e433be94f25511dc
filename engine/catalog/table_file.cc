#include "catalog/table_file.h"

#include <utility>

#include "io/calls.h"

namespace weft::catalog {
namespace {

constexpr uint64_t kAheadBytes = 64 << 10;

// A scan steps over the upper pages, which lie between the others.
constexpr uint64_t kSkippedBytes = 8 << 10;

}  // namespace

io::Result<base::Bytes> TableFile::Read(io::FileSystem& files, ByteRange place) {
  const uint64_t last_end = std::exchange(last_end_, place.end());
  const auto has_it = [&] {
    return place.offset >= ahead_offset_ && place.end() <= ahead_offset_ + ahead_.size();
  };
  const bool in_order = last_end != 0 && place.offset - last_end <= kSkippedBytes;
  if (in_order && place.length < kAheadBytes && !has_it()) {
    auto read = io::ReadAt(files, file_, place.offset, kAheadBytes);
    if (read.status.unanswered()) return read;
    ahead_offset_ = place.offset;
    ahead_ = read.ok() ? std::move(read.value) : base::Bytes();  // A bad sector costs one page.
  }
  if (!has_it()) return io::ReadAt(files, file_, place.offset, place.length);
  const auto page = std::span(ahead_).subspan(place.offset - ahead_offset_, place.length);
  return {{}, base::Bytes(page.begin(), page.end())};
}

}  // namespace weft::catalog
