#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/cursor.h"
#include "catalog/records.h"
#include "catalog/root.h"
#include "catalog/table_builder.h"

namespace weft::catalog {

// Goes through what lies below a directory: parents first, siblings in byte order. It ends at a
// commit.
class Walker {
 public:
  Walker(Cursor cursor, std::string_view directory, bool recursive, std::string_view after);

  std::optional<FileRecord> Next();

 private:
  Cursor cursor_;
  std::string prefix_;
  bool recursive_;
  std::optional<std::string> seek_;
};

// One generation of names and segments, with the changes that will make the next.
//
// It keeps the books: a segment's live bytes are the sum of the extents in it, a segment with none
// is dropped, and the root's totals follow. That every name's parent is a directory is up to the
// caller.
class Catalog {
 public:
  Catalog(TableStore& store, Root root) : store_(store), root_(std::move(root)) {}

  Root& root() { return root_; }

  // The root directory is always found.
  std::optional<FileRecord> FindFile(std::string_view name);

  // With `after`, starts behind that name.
  Walker Walk(std::string_view directory, bool recursive, std::string_view after = {});

  std::optional<SegmentRecord> FindSegment(SegmentId id);
  void ForEachSegment(const std::function<void(SegmentRecord)>& visit);

  // The segments of its extents must be put before Settle.
  void PutFile(const FileRecord& record);
  void EraseFile(std::string_view name);

  // Keeps the live bytes that the catalog has for it.
  void PutSegment(SegmentRecord record);

  // Roughly the memory that the changes take, which is more than they will on a disk.
  size_t change_bytes() const { return change_bytes_; }

  // Brings the segments up to date with the files, and gives the shard files that have been let go
  // since the last call.
  std::vector<ShardKey> Settle();

  // Builds one table from the changes and the newest tables, and gives the list that the next root
  // should have. It takes in tables that are not much larger than itself, or all with `merge_all`,
  // up to `max_merged_bytes`. If nothing is left to say, `sink` is never called.
  std::vector<TableRef> BuildTable(TableId id, bool merge_all, uint64_t max_merged_bytes,
                                   const PageSink& sink);

  // Moves on to a root that holds the changes.
  void Advance(Root root);

 private:
  std::optional<std::string> Get(std::string_view key);
  void Set(std::string key, std::optional<std::string> value);
  void Count(const FileRecord& record, int64_t sign);
  void Replace(const std::optional<SegmentRecord>& before,
               const std::optional<SegmentRecord>& after);

  TableStore& store_;
  Root root_;
  Changes changes_;
  size_t change_bytes_ = 0;
  std::map<SegmentId, int64_t> live_changes_;
  std::vector<ShardKey> released_;
};

}  // namespace weft::catalog
