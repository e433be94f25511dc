#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/inode.h"

namespace weft::catalog {

using AttributeMap = std::map<std::string, std::string, std::less<>>;

inline constexpr ByteRange kWholeFile{0, UINT64_MAX};

// A file tree to read: the present one, a snapshot's, or that of a format 1 pool. Visitors return
// whether to go on, and must not commit. Records that make no sense throw kMalformed.
class Tree {
 public:
  virtual ~Tree() = default;

  // The root directory is always found.
  virtual std::optional<Inode> Find(InodeId id) = 0;
  virtual std::optional<Child> LookUp(InodeId directory, std::string_view name) = 0;

  // In byte order, starting behind the name `after`.
  virtual void List(InodeId directory, std::string_view after,
                    const std::function<bool(const Child&)>& visit) = 0;

  // In order, and cut to the range.
  virtual void ForEachExtent(const Inode& file, ByteRange range,
                             const std::function<bool(const FileExtent&)>& visit) = 0;

  virtual void ForEachAttribute(
      const Inode& inode,
      const std::function<bool(std::string_view name, std::string_view value)>& visit) = 0;
  virtual std::optional<std::string> FindAttribute(const Inode& inode, std::string_view name) = 0;

  // The directories that have a name for it.
  virtual std::vector<InodeId> Parents(const Inode& inode) = 0;

  // Format 1 has no back references, so its files must all be looked at.
  virtual bool has_occupants() const = 0;

  // The files with bytes in a segment, orphans too, by rising inode from `from` on.
  virtual void ForEachOccupant(SegmentId extent_id, InodeId from,
                               const std::function<bool(const Occupant&)>& visit) = 0;

  // For an inode that a record refers to.
  Inode Get(InodeId id);

  // The same, for a name in `directory`. No walk that uses this can go in a circle.
  Inode Get(InodeId directory, const Child& child);

  std::vector<FileExtent> Extents(const Inode& file, ByteRange range = kWholeFile);
  AttributeMap Attributes(const Inode& inode);
  bool IsEmpty(InodeId directory);
};

}  // namespace weft::catalog
