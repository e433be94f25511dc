#pragma once

#include "catalog/stack.h"
#include "catalog/tree.h"

namespace weft::catalog {

// An inode's number is the serial number of every key that holds it.
constexpr uint64_t Serial(InodeId inode) { return static_cast<uint64_t>(inode); }

inline std::string ExtentKey(InodeId file, uint64_t end) {
  return Key(file, InodePart::kExtent).Number(end).text();
}

inline std::string OccupantKey(SegmentId extent_id, InodeId file) {
  return Key(KeyKind::kOccupant).Id(extent_id).Number(file).text();
}

// The tree of formats 2 and 3, in a stack.
class InodeTree final : public Tree {
 public:
  explicit InodeTree(const Stack& stack) : stack_(stack) {}

  std::optional<Inode> Find(InodeId id) override;
  std::optional<Child> LookUp(InodeId directory, std::string_view name) override;
  void List(InodeId directory, std::string_view after,
            const std::function<bool(const Child&)>& visit) override;
  void ForEachExtent(const Inode& file, ByteRange range,
                     const std::function<bool(const FileExtent&)>& visit) override;
  void ForEachAttribute(
      const Inode& inode,
      const std::function<bool(std::string_view, std::string_view)>& visit) override;
  std::optional<std::string> FindAttribute(const Inode& inode, std::string_view name) override;
  std::vector<InodeId> Parents(const Inode& inode) override;
  bool has_occupants() const override { return true; }
  void ForEachOccupant(SegmentId extent_id, InodeId from,
                       const std::function<bool(const Occupant&)>& visit) override;

  // The same for many origins, which are sorted.
  void ForEachOccupantOf(std::span<const SegmentId> origins,
                         const std::function<bool(const Occupant&)>& visit);

  // The extents that meet the range, whole.
  void ForEachWholeExtent(const Inode& file, ByteRange range,
                          const std::function<bool(const FileExtent&)>& visit);

  // One of those in its records, for a file that has several names.
  InodeId FirstOtherParent(const Inode& file);

  std::optional<Orphan> FindOrphan(InodeId inode);
  void ForEachOrphan(const std::function<bool(const Orphan&)>& visit);

 private:
  // Keys that are `prefix` and a number.
  void ScanNumbers(const Key& prefix, uint64_t from, uint64_t serial,
                   const std::function<bool(uint64_t, std::string_view)>& visit);

  const Stack& stack_;
};

}  // namespace weft::catalog
