#include "transfer/stored_check.h"

#include <algorithm>

#include "io/calls.h"
#include "io/user_files.h"

namespace weft::transfer {
namespace {

// The work between two steps.
constexpr size_t kSoundnessExtents = 16;
constexpr size_t kComparedExtents = 1024;
constexpr uint64_t kComparedBytes = uint64_t{64} << 20;

constexpr size_t kRememberedSegments = 65536;
constexpr uint64_t kCompareBufferBytes = uint64_t{1} << 20;

}  // namespace

// Another writer may have moved, repaired or condemned any segment.
void StoredCheck::ForgetEarlierTurns() {
  if (std::exchange(epoch_, session_.epoch()) == session_.epoch()) return;
  sound_.clear();
  reader_.reset();
}

bool StoredCheck::ForEachWindow(const Inode& stored, size_t max_extents, uint64_t max_bytes,
                                const std::function<bool(const std::vector<FileExtent>&)>& visit) {
  Inode now = stored;
  for (uint64_t offset = 0;;) {
    ForgetEarlierTurns();
    std::vector<FileExtent> window;
    uint64_t bytes = 0;
    const auto is_full = [&] { return window.size() == max_extents || bytes == max_bytes; };
    session_.tree().ForEachExtent(now, {offset, now.size - offset}, [&](const FileExtent& extent) {
      window.push_back(
          extent.Within({extent.offset, std::min(extent.length(), max_bytes - bytes)}));
      bytes += window.back().length();
      return !is_full();
    });
    if (!visit(window)) return false;
    if (!is_full()) return true;
    offset = window.back().end();
    session_.Step();
    auto found = session_.tree().Find(stored.id);
    if (!found || found->content_id != stored.content_id ||
        found->data_bytes != stored.data_bytes) {
      return false;
    }
    now = std::move(*found);
  }
}

bool StoredCheck::IsSound(segment::SegmentId extent_id) {
  if (const auto known = sound_.find(extent_id); known != sound_.end()) return known->second;
  if (sound_.size() == kRememberedSegments) sound_.clear();
  pool::PoolWriter& writer = session_.writer();
  const auto origin = writer.segments().FindOrigin(extent_id);
  const auto record = origin ? writer.segments().Find(origin->home) : std::nullopt;
  // The packer still has it.
  if (!record)
    return !session_.options().dry_run && session_.tree_writer().packer().IsUnflushed(extent_id);
  uint32_t found = 0;
  for (segment::ShardIndex shard = 0; shard < record->shards.size() && found < record->layout.k;
       ++shard) {
    const pool::Disk& disk = writer.DiskOf(record->shards[shard].disk);
    if (!disk.present || record->shards[shard].flawed) continue;
    const std::string path = disk.ShardPath(record->layout.id, shard);
    found += writer.files().Stat(path, io::Links::kFollow).ok() ? 1U : 0U;
  }
  return sound_[extent_id] = !record->damaged && found == record->layout.k;
}

bool StoredCheck::IsSound(const Inode& stored) {
  return ForEachWindow(stored, kSoundnessExtents, kMaxFileBytes, [&](const auto& window) {
    return std::ranges::all_of(
        window, [&](const FileExtent& extent) { return IsSound(extent.stored.segment); });
  });
}

// The start of the range. It lasts until the next call.
std::optional<std::span<const uint8_t>> StoredCheck::Read(const io::FileRef& file,
                                                          ByteRange range) {
  if (!buffer_) buffer_ = std::make_shared<io::Buffer>(kCompareBufferBytes);
  const std::span<uint8_t> bytes =
      buffer_->bytes().first(std::min(range.length, kCompareBufferBytes));
  const io::RequestRef read = io::Start(session_.context().files(), io::Operation::kRead, file,
                                        range.offset, bytes, buffer_);
  if (!session_.context().Wait(read).ok() || read->moved_bytes != bytes.size()) return std::nullopt;
  return bytes;
}

bool StoredCheck::IsZero(const io::FileRef& file, ByteRange range) {
  while (range.length != 0) {
    const ByteRange data = session_.user_files().FindData(*file, range);
    if (data.length == 0) break;
    const auto bytes = Read(file, data);
    if (!bytes || std::ranges::any_of(*bytes, [](uint8_t byte) { return byte != 0; })) return false;
    const uint64_t next = data.offset + bytes->size();
    range = {next, range.end() - next};
    session_.context().CheckCancelled();
  }
  return true;
}

// The reader gives this extent next.
bool StoredCheck::Matches(const io::FileRef& file, const FileExtent& extent) {
  for (uint64_t offset = extent.offset; offset < extent.end();) {
    const segment::Piece piece = reader_->Next();
    if (piece.lost) return false;
    for (std::span<const uint8_t> rest = piece.bytes; !rest.empty();) {
      const auto bytes = Read(file, {offset, rest.size()});
      if (!bytes || !std::equal(bytes->begin(), bytes->end(), rest.begin())) return false;
      rest = rest.subspan(bytes->size());
      offset += bytes->size();
    }
    session_.context().CheckCancelled();
  }
  return true;
}

bool StoredCheck::HasSameBytes(const Inode& stored, const io::FileRef& file) {
  uint64_t end = 0;
  const auto compare = [&](const std::vector<FileExtent>& window) {
    if (!reader_) reader_.emplace(session_.writer().NewReader());
    reader_->Clear();
    for (const FileExtent& extent : window) reader_->Want(extent.stored);
    return std::ranges::all_of(window, [&](const FileExtent& extent) {
      const uint64_t start = std::exchange(end, extent.end());
      return IsZero(file, {start, extent.offset - start}) && Matches(file, extent);
    });
  };
  return ForEachWindow(stored, kComparedExtents, kComparedBytes, compare) &&
         IsZero(file, {end, stored.size - end});
}

}  // namespace weft::transfer
