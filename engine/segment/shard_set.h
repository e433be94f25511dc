#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "context/context.h"
#include "segment/checksums.h"
#include "segment/frames.h"

namespace weft::segment {

// From the head of a file, or else from its tail.
io::Result<std::optional<Header>> ReadHeader(io::FileSystem& files, const std::string& path);

// A shard file to read.
struct Source {
  std::string path;  // Empty if its disk is not here.
  std::string disk;  // Files with the same value are slow together.

  // For a file that is still being written, under its partial name: the checksums so far.
  io::BufferRef head;
};

enum class FaultKind : uint8_t { kAbsent, kUnreadable, kWrong };

// Something wrong in one shard file.
struct ShardFault {
  ShardIndex shard = 0;
  FaultKind kind = FaultKind::kWrong;
  ByteRange range;
  std::string cause;
  bool repairable = true;  // False in a stripe that is lost.

  // It could not be looked at, for want of permission or of an answer, and may well be sound.
  bool out_of_reach = false;
};

// One shard file being read. It is opened, and each of its ends is read, when first needed.
class ShardFile {
 public:
  explicit ShardFile(Source source);

  const Source& source() const { return source_; }
  const io::FileRef& file() const { return file_; }

  // Not ok if there is no such file, or it could not be opened.
  io::Status status() const { return source_.path.empty() ? io::Status{ENOENT} : status_; }

  // Under io::ShortDeadline it may fail and leave the status ok, to be tried again.
  bool Open(Context& context);
  void Fail(io::Status status) { status_ = status; }
  bool out_of_reach() const { return status_.denied() || status_.unanswered(); }

  // Starts to read one end of an open file, unless that has been done.
  const io::RequestRef& StartEnd(Context& context, const Layout& layout, End end);

  // The whole head, if it has been read. It may be given to another reader of the same file.
  io::BufferRef head() const;
  void SetHead(io::BufferRef head);

  // As much of an end as has been read.
  base::ByteView Bytes(End end) const;
  std::optional<TableEntry> Entry(End end, uint64_t stripe) const;

  // Whether either end gives this checksum for the block. Waits for the ends that it needs.
  bool Confirms(Context& context, const Layout& layout, uint64_t stripe, uint64_t checksum);

  // Others are read in its place, if they will do. It is set once a whole batch of it was bad.
  bool shunned = false;

 private:
  struct Region {
    io::BufferRef buffer;
    io::RequestRef read;
  };

  Source source_;
  io::Status status_;
  io::FileRef file_;
  std::array<Region, 2> ends_;
};

// The shard files of one segment, and what has been found wrong with them.
class ShardSet {
 public:
  struct Fallback {
    ShardIndex shard = 0;
    ShardFile file;
  };

  // One source for each of the k+m shards.
  ShardSet(const Layout& layout, std::vector<Source> sources);

  // A second copy of a shard, to be tried where a stripe is otherwise lost.
  void AddFallback(ShardIndex shard, Source source);

  const Layout& layout() const { return layout_; }
  ShardFile& operator[](ShardIndex shard) { return files_[shard]; }
  std::vector<Fallback>& fallbacks() { return fallbacks_; }

  // Records a fault if the file should be there and cannot be opened.
  bool Open(Context& context, ShardIndex shard);

  // Records a fault for the whole file, which is not read again.
  void Fail(ShardIndex shard, io::Status status);

  // The stripe's checksum, from every end that has been read.
  std::vector<uint64_t> StripeChecksums(uint64_t stripe) const;

  // Joins a fault to the one before it in that file, if they touch.
  void Record(ShardFault fault);
  std::vector<ShardFault> TakeFaults();

  uint64_t content_bytes() const { return frames ? frames->framing.length : layout_.length; }

  std::optional<Frames> frames;

 private:
  Layout layout_;
  std::vector<ShardFile> files_;
  std::vector<Fallback> fallbacks_;
  std::vector<std::vector<ShardFault>> faults_;  // By shard.
};

}  // namespace weft::segment
