// The records of the file tree.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/keys.h"
#include "catalog/segment_record.h"
#include "weft/reports.h"

namespace weft::catalog {

// Bytes of a file, and where they are stored. A hole has none.
struct FileExtent {
  uint64_t offset = 0;
  Extent stored;

  uint64_t length() const { return stored.range.length; }
  uint64_t end() const { return offset + length(); }

  // The part within `range`, which may be empty.
  FileExtent Within(ByteRange range) const;

  // Whether `next` goes on where this ends, both in the file and in the segment.
  bool Meets(const FileExtent& next) const;
  bool operator==(const FileExtent&) const = default;
};

// Joins it to the last, if they meet.
void AppendExtent(std::vector<FileExtent>& extents, const FileExtent& extent);

inline constexpr size_t kMaxInlineExtents = 4;

struct Inode {
  InodeId id{};
  EntryType type = EntryType::kFile;
  uint32_t mode = 0;  // Permission bits only.
  uint32_t uid = 0;
  uint32_t gid = 0;
  Timestamp mtime;
  Timestamp atime;
  Timestamp ctime;
  uint64_t size = 0;  // A symlink's is the length of its target, and a directory's is 0.
  uint64_t device = 0;
  std::string target;
  uint64_t content_id = 0;
  std::optional<Timestamp> birth;

  // TreeEditor keeps the rest.
  uint32_t links = 0;  // As Entry::links; 0 for an orphan.
  InodeId parent{};    // A directory with a name of it. Others have records of their own.
  uint64_t data_bytes = 0;
  uint32_t attribute_list_bytes = 0;  // The names of its attributes, each with a NUL.
  bool spilled = false;               // Its extents have records of their own,
  std::vector<FileExtent> extents;    // or else are here.
  Fields fields;
  uint64_t counted_bytes = 0;  // What the root's total has of it. Not stored.

  bool is_directory() const { return type == EntryType::kDirectory; }
  bool operator==(const Inode&) const = default;
};

// A name in a directory.
struct Child {
  std::string name;
  InodeId inode{};
  EntryType type = EntryType::kFile;

  bool operator==(const Child&) const = default;
};

// A file that has bytes in a segment.
struct Occupant {
  InodeId inode{};
  uint64_t bytes = 0;
  ByteRange span;  // Of the file. It covers all those bytes, and may cover others.

  bool operator==(const Occupant&) const = default;
};

// For a file's extents in order: counts one more in the record of its origin.
void AddToOccupants(InodeId file, const FileExtent& extent,
                    std::map<SegmentId, Occupant>& occupants);

// A running command: see pool::Job. No command has the number 0.
enum class JobId : uint64_t {};

// An inode that has no name: not yet, or not any more. It goes once its owner has ended.
struct Orphan {
  InodeId inode{};
  JobId owner{};
  std::string resume_key;  // If not empty, it is kept for a later command that has the same key.

  bool operator==(const Orphan&) const = default;
};

// What the root directory is until it has a record.
Inode BlankRootDirectory();

Entry ToEntry(const Inode& inode, std::string name);

// The values of the records. A decoder also takes what the key holds.
std::string Encode(const Inode& inode);
std::string Encode(const Child& child);
std::string Encode(const FileExtent& extent);
std::string Encode(const Occupant& occupant);
std::string Encode(const Orphan& orphan);
std::optional<Inode> DecodeInode(InodeId id, std::string_view value);
std::optional<Child> DecodeChild(std::string_view name, std::string_view value);
std::optional<FileExtent> DecodeExtent(uint64_t end, std::string_view value);
std::optional<Occupant> DecodeOccupant(InodeId inode, std::string_view value);
std::optional<Orphan> DecodeOrphan(InodeId inode, std::string_view value);

}  // namespace weft::catalog
