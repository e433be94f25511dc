#include "pool/repair/mover.h"

#include <algorithm>
#include <map>

#include "segment/ranges.h"

namespace weft::pool {

std::vector<OwnedExtent> ListOwnedExtents(catalog::Tree& tree, SegmentId extent_id,
                                          std::optional<catalog::InodeId>& from, size_t max_count) {
  std::vector<OwnedExtent> extents;
  const catalog::InodeId first = std::exchange(from, std::nullopt).value_or(catalog::InodeId{});
  tree.ForEachOccupant(extent_id, first, [&](const catalog::Occupant& occupant) {
    if (extents.size() >= max_count) {
      from = occupant.inode;
      return false;
    }
    tree.ForEachExtent(tree.Get(occupant.inode), occupant.span, [&](const FileExtent& extent) {
      if (extent.stored.segment == extent_id) extents.push_back({occupant.inode, extent});
      return true;
    });
    return true;
  });
  std::ranges::sort(extents, {},
                    [](const OwnedExtent& one) { return one.extent.stored.range.offset; });
  return extents;
}

void MoveExtents(PoolWriter& writer, Packer& packer, std::span<const OwnedExtent> extents,
                 Losses& losses) {
  segment::RangeReader reader = writer.NewReader();
  for (const OwnedExtent& owned : extents) reader.Want(owned.extent.stored);
  std::map<SegmentId, std::vector<ByteRange>> lost;
  for (const auto& [inode, old] : extents) {
    packer.AlignFor(old.length());
    std::vector<FileExtent> moved;
    bool whole = true;
    for (uint64_t done = 0; done < old.length();) {
      const segment::Piece piece = reader.Next();
      if (piece.lost) {
        lost[old.stored.segment].push_back({old.stored.range.offset + done, piece.bytes.size()});
      }
      whole = whole && !piece.lost;
      if (whole) packer.Append(piece.bytes, old.offset + done, moved);
      done += piece.bytes.size();
      writer.context().Advance(piece.bytes.size());
    }
    if (!whole) continue;
    catalog::TreeEditor& editor = writer.catalog().editor();
    catalog::Inode file = editor.tree().Get(inode);
    for (const FileExtent& extent : moved) editor.SetExtent(file, extent);
    editor.Put(file);
  }
  for (auto& [id, ranges] : lost) losses.Add(id, std::move(ranges));
}

void RecodeSegment(PoolWriter& writer, Packer& packer, const SegmentRecord& record,
                   Losses& losses) {
  segment::RangeReader reader = writer.NewReader();
  reader.Want({record.extent_id(), {0, record.layout.length}});
  packer.BeginCopy(record);
  std::vector<ByteRange> lost;
  std::vector<FileExtent> copied;
  for (uint64_t offset = 0; offset < record.layout.length;) {
    const segment::Piece piece = reader.Next();
    if (piece.lost) segment::AppendRange(lost, {offset, piece.bytes.size()});
    packer.Append(piece.bytes, offset, copied);
    offset += piece.bytes.size();
    writer.context().Advance(piece.bytes.size());
  }
  // Zeros may stand for lost bytes only where no file has them.
  Losses found;
  found.Set(record.extent_id(), lost);
  const bool keep = !found.HitsAnyInode(writer.catalog());
  packer.EndCopy(keep);
  losses.Set(record.extent_id(), keep ? std::vector<ByteRange>() : lost);
}

}  // namespace weft::pool
