// Which bytes of some origins the trees use. It goes by the trees' own records, not by any count.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "catalog/catalog.h"

namespace weft::catalog {

// A union of ranges of one segment, in 8 bytes each.
class RangeSet {
 public:
  void Add(ByteRange range);

  // In order, and no two touch.
  std::vector<ByteRange> Ranges();
  uint64_t CountBytes();
  bool Meets(ByteRange range);

  size_t size() const { return spans_.size(); }

 private:
  struct Span {
    uint32_t first = 0;
    uint32_t last = 0;
  };

  void Join();

  std::vector<Span> spans_;
  size_t joined_ = 0;  // How many there were after the last Join.
};

// Gives every extent of a tree that names one of the origins, which are sorted, until `visit`
// returns false. With the runs of an `earlier` tree, it may leave out the extents that that one
// has. Its cost is that of the files that it meets, however many of the origins each of them names.
void ForEachExtentIn(const Stack& tree, std::span<const SegmentId> origins, const Runs& earlier,
                     const std::function<bool(InodeId, const FileExtent&)>& visit);

struct UsageCorrection {
  SegmentId origin{};
  Usage measured;

  // It holds for as long as these stay the same.
  Usage recorded;
  uint64_t deleted_snapshots = 0;

  // Does nothing if it no longer holds.
  void ApplyTo(Catalog& catalog) const;
};

// What all trees use of one origin. No later generation uses any other byte of it, since an extent
// is only ever made from new bytes or from another extent. The exception is a mend of the catalog,
// which counts as deleting a snapshot.
struct Measurement {
  RangeSet used;
  uint64_t tree_bytes = 0;  // Of those, what the present tree uses.
  Usage recorded;
  uint64_t deleted_snapshots = 0;

  UsageCorrection Correction(SegmentId origin);
};

using Measurements = std::map<SegmentId, Measurement>;

// Measures as many of the first origins as its memory allows, and at least one. Gives none if
// `interrupted` says so. No change to their extents is uncommitted.
Measurements Measure(Catalog& catalog, std::span<const Origin> origins,
                     const std::function<bool()>& interrupted = {});

// The figures of all of them, in order. It gives fewer if it is interrupted, or meets a lost page.
std::vector<UsageCorrection> MeasureUsage(Catalog& catalog, std::span<const Origin> origins,
                                          const std::function<bool()>& interrupted = {});

}  // namespace weft::catalog
