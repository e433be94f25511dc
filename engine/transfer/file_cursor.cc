#include "transfer/file_cursor.h"

#include <fmt/format.h>

#include <algorithm>

#include "segment/ranges.h"

namespace weft::transfer {
namespace {

constexpr uint64_t kMaxAheadBytes = uint64_t{32} << 20;

// The kernel's own read-ahead may arrive a little out of order.
constexpr uint64_t kMaxSkipBytes = uint64_t{2} << 20;

}  // namespace

void Want(segment::RangeReader& reader, const catalog::FileRecord& record, ByteRange range) {
  uint64_t offset = 0;
  for (const segment::Extent& extent : record.extents) {
    if (offset >= range.end()) return;
    const ByteRange part = segment::Intersect({offset, extent.range.length}, range);
    reader.Want({extent.segment, {extent.range.offset + (part.offset - offset), part.length}});
    offset += extent.range.length;
  }
}

catalog::FileRecord GetRegularFile(pool::OpenPool& pool, std::string_view name) {
  catalog::FileRecord record = pool.GetFile(name);
  if (record.entry.type == EntryType::kFile) return record;
  throw Error(ErrorCode::kRefused, fmt::format("{} is a {}, and only a file can be read as bytes",
                                               name, Name(record.entry.type)));
}

FileCursor::FileCursor(pool::OpenPool& pool, std::string_view name)
    : record_(GetRegularFile(pool, name)), reader_(pool.NewReader()) {}

void FileCursor::Restart(uint64_t offset) {
  reader_.Clear();
  piece_ = {};
  piece_end_ = wanted_end_ = run_start_ = offset;
}

std::span<const uint8_t> FileCursor::Borrow(uint64_t offset, size_t max_bytes) {
  const uint64_t size = record_.entry.size;
  if (offset >= size || max_bytes == 0) return {};
  const uint64_t end = offset + std::min<uint64_t>(max_bytes, size - offset);
  if (offset < piece_end_ - piece_.bytes.size() ||
      offset > std::min(wanted_end_, piece_end_ + kMaxSkipBytes)) {
    Restart(offset);
  }
  // Asking in large steps keeps the requests to each disk long.
  const uint64_t ahead = std::min(2 * (std::max(offset, run_start_) - run_start_), kMaxAheadBytes);
  if (wanted_end_ < std::min(size, end + ahead / 2)) {
    const uint64_t until = std::min(size, end + ahead);
    Want(reader_, record_, {wanted_end_, until - wanted_end_});
    wanted_end_ = until;
  }
  while (offset >= piece_end_) {
    try {
      piece_ = {};
      piece_ = reader_.Next();
    } catch (...) {
      Restart(0);
      throw;
    }
    piece_end_ += piece_.bytes.size();
  }
  if (piece_.lost) {
    throw Error(ErrorCode::kDataLoss, fmt::format("{}: the bytes at offset {} cannot be read",
                                                  record_.entry.name, offset));
  }
  return piece_.bytes.last(piece_end_ - offset).first(std::min(end, piece_end_) - offset);
}

}  // namespace weft::transfer
