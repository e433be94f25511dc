#include "pool/repair/losses.h"

#include <algorithm>
#include <map>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "io/path.h"
#include "segment/ranges.h"

namespace weft::pool {
namespace {

// Past this many, each further segment is taken as lost from its first lost byte to its last.
constexpr size_t kMaxLostRanges = size_t{1} << 19;

// With more files hit than this, a walk through the tree names them in less memory.
constexpr size_t kMaxLookedUp = size_t{1} << 15;

}  // namespace

void Losses::Set(segment::SegmentId id, const std::vector<ByteRange>& ranges) {
  std::vector<Hole> holes;
  for (const ByteRange& range : ranges) {
    if (holes.empty() || lost_.size() <= kMaxLostRanges) {
      holes.push_back({id, static_cast<uint32_t>(range.offset)});
    }
    holes.back().last = static_cast<uint32_t>(range.end() - 1);
  }
  lost_.Set(id, holes);
}

void Losses::Add(segment::SegmentId id, std::vector<ByteRange> ranges) {
  for (const Hole& hole : lost_.Find(id)) ranges.push_back(hole.range());
  std::ranges::sort(ranges, {}, &ByteRange::offset);
  std::vector<ByteRange> joined;
  for (const ByteRange& range : ranges) {
    const uint64_t start = joined.empty() ? 0 : joined.back().end();
    segment::AppendRange(joined, segment::Intersect(range, {start, UINT64_MAX - start}));
  }
  Set(id, joined);
}

bool Losses::Hits(const segment::Extent& place) const {
  const std::span<const Hole> holes = lost_.Find(place.segment);
  const auto hole = std::ranges::lower_bound(holes, place.range.offset, {}, &Hole::last);
  return hole != holes.end() && hole->first < place.range.end();
}

std::vector<ByteRange> Losses::RangesOf(const catalog::SegmentTable& segments, catalog::Tree& tree,
                                        const catalog::Inode& file, ByteRange span,
                                        SegmentSet& hit) const {
  std::vector<ByteRange> ranges;
  tree.ForEachExtent(file, span, [&](const catalog::FileExtent& extent) {
    const auto [id, stored] = segments.Locate(extent.stored);
    const std::span<const Hole> holes = lost_.Find(id);
    auto hole = std::ranges::lower_bound(holes, stored.offset, {}, &Hole::last);
    for (; hole != holes.end() && hole->first < stored.end(); ++hole) {
      const ByteRange part = segment::Intersect(hole->range(), stored);
      segment::AppendRange(ranges, {extent.offset + part.offset - stored.offset, part.length});
      hit.Add(id);
    }
    return true;
  });
  return ranges;
}

bool Losses::FindHitInodes(const catalog::SegmentTable& segments, catalog::Tree& tree,
                           std::set<catalog::InodeId>& inodes) const {
  const auto check = [&](const catalog::Occupant& occupant) {
    SegmentSet ignored;
    if (!inodes.contains(occupant.inode) &&
        !RangesOf(segments, tree, tree.Get(occupant.inode), occupant.span, ignored).empty()) {
      inodes.insert(occupant.inode);
    }
    return inodes.size() <= kMaxLookedUp;
  };
  return lost_.ForEachSegment([&](segment::SegmentId id) {
    if (const auto record = segments.Find(id)) {
      for (const catalog::Origin& origin : segments.OriginsOf(*record)) {
        tree.ForEachOccupant(origin.id, {}, check);
      }
    }
    return inodes.size() <= kMaxLookedUp;
  });
}

void Losses::ForEachTree(
    catalog::Catalog& catalog,
    const std::function<void(catalog::Tree&, const std::string&)>& visit) const {
  if (lost_.empty()) return;
  visit(catalog.tree(), "");
  catalog.snapshots().ForEach([&](const catalog::SnapshotRecord& snapshot) {
    visit(catalog::SnapshotTree(catalog.store(), snapshot).tree(),
          io::Join(catalog::kSnapshotDirectory, snapshot.name));
    return true;
  });
}

void Losses::NameSegments(catalog::Catalog& catalog, const std::function<void(Loss)>& visit,
                          SegmentSet& hit) const {
  lost_.ForEachSegment([&](segment::SegmentId id) {
    catalog.store().context().WarnOnce("names",
                                       "data is lost; with the key, this command names the files");
    Loss loss{.name = "segment " + ToString(id), .segment = ToString(id)};
    for (const Hole& hole : lost_.Find(id)) loss.ranges.push_back(hole.range());
    visit(std::move(loss));
    hit.Add(id);
    return true;
  });
}

void Losses::Name(catalog::Catalog& catalog, const std::function<void(Loss)>& visit,
                  SegmentSet& hit) const {
  if (catalog.store().is_locked()) return NameSegments(catalog, visit, hit);
  const auto name_in = [&](catalog::Tree& tree, const std::string& prefix) {
    const auto report = [&](const std::string& name, const catalog::Inode& file) {
      std::vector<ByteRange> ranges =
          RangesOf(catalog.segments(), tree, file, catalog::kWholeFile, hit);
      if (!ranges.empty()) visit({io::Join(prefix, name), std::move(ranges)});
    };
    std::set<catalog::InodeId> inodes;
    if (tree.has_occupants() && FindHitInodes(catalog.segments(), tree, inodes)) {
      std::map<std::string, catalog::InodeId> names;
      catalog::ForEachName(tree, inodes,
                           [&](catalog::InodeId id, const std::string& name) { names[name] = id; });
      for (const auto& [name, id] : names) report(name, tree.Get(id));
      return;
    }
    catalog::Walker walker(tree, catalog::GetByName(tree, ""), true);
    while (const auto next = walker.Next()) report(next->name, next->inode);
  };
  ForEachTree(catalog, [&](catalog::Tree& tree, const std::string& prefix) {
    try {
      name_in(tree, prefix);
    } catch (const catalog::LostPage& lost) {
      catalog.store().context().WarnOnce(
          lost.what(), std::string("not every damaged file is named: ") + lost.what());
      lost_.ForEachSegment([&](segment::SegmentId id) {
        hit.Add(id);
        return true;
      });
    }
  });
}

}  // namespace weft::pool
