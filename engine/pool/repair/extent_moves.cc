#include "pool/repair/extent_moves.h"

#include <algorithm>
#include <map>

#include "segment/output_file.h"

namespace weft::pool {
namespace {

constexpr uint64_t kBytesMovedAtOnce = uint64_t{16} << 20;

// Each takes up to this much memory until the commit, and a step takes a quarter of what one may.
constexpr size_t kChangeBytesPerMove = 4 * 1024;

// Small extents are read first, in the order in which they lie, and wait in memory.
class ExtentMove {
 public:
  ExtentMove(PoolWriter& writer, std::span<const OwnedExtent> extents) : writer_(writer) {
    std::vector<Source*> small;
    sources_.reserve(extents.size());
    for (const OwnedExtent& owned : extents) {
      Source& source =
          sources_.emplace_back(Source{owned, writer.segments().Locate(owned.extent.stored)});
      if (!source.is_large()) small.push_back(&source);
    }
    std::ranges::sort(small, {}, [](const Source* one) {
      return std::pair(one->place.segment, one->place.range.offset);
    });
    for (const Source* source : small) reader_.Want(source->owned.extent.stored);
    for (const Source& source : sources_) {
      if (source.is_large()) reader_.Want(source.owned.extent.stored);
    }
    for (Source* source : small) {
      source->waiting_offset = waiting_.size();
      Read(*source, [&](base::ByteView bytes) {
        waiting_.insert(waiting_.end(), bytes.begin(), bytes.end());
      });
    }
  }

  void Write(Packer& packer, Losses& losses) {
    std::map<catalog::InodeId, std::vector<FileExtent>> moved;
    for (Source& source : sources_) {
      const FileExtent& old = source.owned.extent;
      std::vector<FileExtent> copy;
      uint64_t offset = old.offset;
      const auto append = [&](base::ByteView bytes) {
        packer.Append(bytes, offset, copy);
        offset += bytes.size();
      };
      packer.AlignFor(old.length());
      if (source.is_large()) Read(source, append);
      if (!source.is_whole) continue;
      if (!source.is_large())
        append(std::span(waiting_).subspan(source.waiting_offset, old.length()));
      for (const FileExtent& extent : copy)
        catalog::AppendExtent(moved[source.owned.inode], extent);
    }
    catalog::TreeEditor& editor = writer_.catalog().editor();
    for (const auto& [inode, extents] : moved) {
      catalog::Inode file = editor.tree().Get(inode);
      for (const FileExtent& extent : extents) editor.SetExtent(file, extent);
      editor.Put(file);
    }
    for (auto& [id, ranges] : lost_) losses.Add(id, std::move(ranges));
  }

 private:
  struct Source {
    OwnedExtent owned;
    Extent place;
    size_t waiting_offset = 0;
    bool is_whole = true;

    bool is_large() const { return place.range.length >= segment::kLargeFileBytes; }
  };

  // `take` gets the bytes up to the first that is lost.
  void Read(Source& source, const std::function<void(base::ByteView)>& take) {
    for (uint64_t done = 0; done < source.place.range.length;) {
      const segment::Piece piece = reader_.Next();
      if (piece.lost)
        lost_[source.place.segment].push_back(
            {source.place.range.offset + done, piece.bytes.size()});
      source.is_whole = source.is_whole && !piece.lost;
      if (source.is_whole) take(piece.bytes);
      done += piece.bytes.size();
      writer_.context().Advance(piece.bytes.size());
    }
  }

  PoolWriter& writer_;
  segment::RangeReader reader_ = writer_.NewReader();
  std::vector<Source> sources_;
  base::Bytes waiting_;
  std::map<SegmentId, std::vector<ByteRange>> lost_;
};

}  // namespace

bool HasOneOwner(const catalog::Root& root, const catalog::Origin& origin) {
  const catalog::Usage& usage = origin.usage;
  return !root.MayHold(usage) && usage.repeated_bytes == 0 && !usage.doubtful;
}

size_t MoveExtents(PoolWriter& writer, Packer& packer, std::span<const OwnedExtent> extents,
                   Losses& losses) {
  const size_t most =
      std::max<size_t>(writer.context().limits().change_bytes / kChangeBytesPerMove, 4);
  size_t count = 0;
  for (uint64_t bytes = 0; count < std::min(extents.size(), most) && bytes < kBytesMovedAtOnce;) {
    bytes += extents[count++].extent.length();
  }
  ExtentMove(writer, extents.first(count)).Write(packer, losses);
  return count;
}

}  // namespace weft::pool
