#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "io/user_files.h"
#include "segment/range_reader.h"
#include "weft/options.h"

namespace weft::segment {

// From this size on, a user's file is read and written around the cache.
inline constexpr uint64_t kLargeFileBytes = uint64_t{1} << 20;

// A user's file being written. It takes its name only once it is whole, and otherwise goes with
// this object. After a failure, writes are dropped and Finish tells why.
//
// Until then it has a temporary name and holds a lock, so that a later run can tell it from the
// file of a run that was killed.
class OutputFile {
 public:
  OutputFile(Context& context, std::string path, uint64_t bytes, bool has_holes, uint32_t mode);
  OutputFile(const OutputFile&) = delete;
  ~OutputFile();

  void Write(const Piece& piece);
  void Skip(uint64_t hole_bytes) { offset_ += hole_bytes; }

  const std::string& path() const { return path_; }
  io::Status status() const { return status_; }

  // Waits for the writes. If they went well, the caller may set the metadata of subject().
  io::Status EndWrites();
  io::Subject subject() const { return {temporary_path_, file_.get()}; }
  const io::Details& as_created() const { return as_created_; }

  // With `durable`, the file is synced before it takes its name.
  io::Status Finish(io::Existing existing, bool durable);

 private:
  io::Status Create(const io::OpenOptions& options);
  void WaitUntil(uint64_t held_bytes);

  Context& context_;
  std::string path_;
  std::string temporary_path_;
  io::FileRef file_;
  io::Details as_created_;
  io::Status status_;
  uint64_t offset_ = 0;
  uint64_t written_end_ = 0;
  uint64_t held_bytes_ = 0;  // The buffers of the writes in flight.
  std::deque<std::pair<io::RequestRef, uint64_t>> writes_;
};

// A name in the directory of `path` that nothing has.
std::string TemporaryBeside(io::FileSystem& files, const std::string& path);
bool IsTemporaryName(std::string_view name);

// Removes a file with such a name, unless a program is still writing it.
void RemoveIfAbandoned(io::FileSystem& files, const std::string& path);

// Does that for the directory of one file that is about to be written, unless listing it would take
// far longer than writing so many bytes.
void RemoveAbandonedBeside(io::FileSystem& files, const std::string& path, uint64_t bytes);

// Throws unless a file or a tree may be written as `path`. A tree may go into an empty directory.
void CheckDestination(io::FileSystem& files, const std::string& path, EntryType type, bool force);

}  // namespace weft::segment
