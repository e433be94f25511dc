#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "segment/range_reader.h"
#include "weft/options.h"

namespace weft::segment {

// From this size on, a user's file is read and written around the cache.
inline constexpr uint64_t kLargeFileBytes = uint64_t{1} << 20;

// A user's file being written. It takes its name only once it is whole, and otherwise goes with
// this object. After a failure, writes are dropped and Finish tells why.
class OutputFile {
 public:
  OutputFile(Context& context, std::string path, uint64_t bytes, uint32_t mode);
  OutputFile(const OutputFile&) = delete;
  ~OutputFile();

  void Write(const Piece& piece);
  const std::string& path() const { return path_; }
  io::Status status() const { return status_; }

  // With `durable`, the bytes are synced before the file takes its name.
  io::Status Finish(io::Existing existing, bool durable,
                    const std::optional<io::Attributes>& attributes);

 private:
  void WaitUntil(uint64_t held_bytes);

  Context& context_;
  std::string path_;
  std::string temporary_path_;
  io::FileRef file_;
  io::Status status_;
  uint64_t offset_ = 0;
  uint64_t held_bytes_ = 0;  // The buffers of the writes in flight.
  std::deque<std::pair<io::RequestRef, uint64_t>> writes_;
};

// Only warns of a failure: some file systems keep no modes, and the bytes matter more.
void RestoreAttributes(Context& context, const std::string& path, const std::string& shown_path,
                       const io::Attributes& attributes);

// A name in the directory of `path` that nothing has.
std::string TemporaryBeside(io::FileSystem& files, const std::string& path);

// Throws unless a file or a tree may be written as `path`.
void CheckDestination(io::FileSystem& files, const std::string& path, EntryType type, bool force);

// The part of a file of `size` bytes that the options ask for. Throws if it starts past the end.
ByteRange RangeOf(const GetOptions& options, uint64_t size, std::string_view name);

// The two ways to deliver one file. Both take its bytes from the reader, and add its losses to the
// report. A file with a loss in it is kept only with `salvage`, and never replaces another.
struct Delivery {
  std::string name;
  ByteRange range;
  bool salvage = false;
};
void DeliverToSink(Context& context, RangeReader& reader, const Delivery& delivery,
                   const ByteSink& sink, TransferReport& report);

// Returns whether the file is worth finishing. Throws kNoSpace as soon as that is known.
bool DeliverToFile(Context& context, RangeReader& reader, const Delivery& delivery,
                   OutputFile& output, TransferReport& report);

}  // namespace weft::segment
