#include "volume/file_cursor.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace weft::volume {
namespace {

constexpr uint64_t kMaxAheadBytes = uint64_t{32} << 20;

// The kernel's own read-ahead may arrive a little out of order.
constexpr uint64_t kMaxSkipBytes = uint64_t{2} << 20;

// What holes are read from. It is never written, so it takes no memory.
std::span<const uint8_t> Zeros() {
  static std::array<uint8_t, size_t{1} << 20> zeros;
  return zeros;
}

}  // namespace

catalog::NamedInode GetRegularFile(catalog::Tree& tree, std::string_view name) {
  catalog::NamedInode file = catalog::GetByName(tree, name);
  if (file.inode.type == EntryType::kFile) return file;
  throw Error(ErrorCode::kRefused, fmt::format("{} is a {}, and only a file can be read as bytes",
                                               name, Name(file.inode.type)));
}

FileCursor::FileCursor(pool::OpenPool& pool, catalog::Tree& tree, const catalog::NamedInode& file)
    : tree_(&tree),
      file_(file.inode),
      entry_(catalog::ToEntry(file.inode, file.name)),
      reader_(pool.NewReader()) {}

void FileCursor::Restart(uint64_t offset) {
  reader_.Clear();
  wanted_.clear();
  piece_ = {};
  piece_end_ = wanted_end_ = run_start_ = offset;
}

void FileCursor::Want(uint64_t end) {
  for (const catalog::FileExtent& extent :
       tree_->Extents(file_, {wanted_end_, end - wanted_end_})) {
    reader_.Want(extent.stored);
    wanted_.push_back({extent.offset, extent.length()});
  }
  wanted_end_ = end;
}

void FileCursor::TakeNextPiece() {
  try {
    piece_ = {};
    piece_ = reader_.Next();
  } catch (...) {
    Restart(0);
    throw;
  }
  ByteRange& rest = wanted_.front();
  piece_end_ = rest.offset + piece_.bytes.size();
  rest = {piece_end_, rest.end() - piece_end_};
  if (rest.length == 0) wanted_.pop_front();
}

std::span<const uint8_t> FileCursor::Borrow(uint64_t offset, size_t max_bytes) {
  const uint64_t size = file_.size;
  if (offset >= size || max_bytes == 0) return {};
  const uint64_t end = offset + std::min<uint64_t>(max_bytes, size - offset);
  const uint64_t next = wanted_.empty() ? wanted_end_ : wanted_.front().offset;
  if (offset < piece_end_ - piece_.bytes.size() ||
      offset > std::min(wanted_end_, next + kMaxSkipBytes)) {
    Restart(offset);
  }
  // Asking in large steps keeps the requests to each disk long.
  const uint64_t ahead = std::min(2 * (std::max(offset, run_start_) - run_start_), kMaxAheadBytes);
  if (wanted_end_ < std::min(size, end + ahead / 2)) Want(std::min(size, end + ahead));
  while (offset >= piece_end_) {
    const uint64_t hole_end = wanted_.empty() ? end : std::min(end, wanted_.front().offset);
    if (offset < hole_end)
      return Zeros().first(std::min<uint64_t>(hole_end - offset, Zeros().size()));
    TakeNextPiece();
  }
  if (piece_.lost) {
    throw Error(ErrorCode::kDataLoss,
                fmt::format("{}: the bytes at offset {} cannot be read", entry_.name, offset));
  }
  return piece_.bytes.last(piece_end_ - offset).first(std::min(end, piece_end_) - offset);
}

}  // namespace weft::volume
