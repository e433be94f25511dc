// The kernel's cache is a second copy of each file. These invariants keep it right, on Linux 6.1 as
// on the newest kernel:
//
// 1. Every write goes through the kernel's pages. No file is opened with `direct_io`, since such
//    writes go past a mapping, whose stale page is later written back over them.
// 2. The pages are never dropped because of this mount's own changes. Linux unlocks a page before
//    it sends the write, so a page that is dropped then can be read again with the older bytes, and
//    stay so. That rules out `auto_inval_data`, and opening without `keep_cache`.
// 3. The pages are dropped only when they are known to be wrong: another writer has changed the
//    file in place, or the pool has refused or lost a write.
// 4. A page that the kernel holds may be dirty while the file is open for reading and writing, and
//    the kernel does not write it back before it asks about holes or sets a time.
// 5. An inode lives until the kernel has forgotten it, so a file that loses its name between a
//    lookup and an open can still be opened.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <unordered_map>

#include "mount/page_ranges.h"
#include "weft/volume_types.h"

namespace weft::mount {

// What the kernel holds of each inode that it knows. Any thread may call it.
class KernelInodes {
 public:
  // One for each reply that names the node. The second returns whether the kernel knows it no more.
  void Remember(NodeId node);
  bool Forget(NodeId node, uint64_t count);

  // Returns whether the kernel may keep its pages. `mappable` means for reading and writing.
  bool Open(const Entry& file, bool mappable);

  // `file` is as it is now, or null if that is not known.
  void Close(NodeId node, bool mappable, const Entry* file);

  // Has the next Open drop the pages. A drop can race with a write, so the first TakeDoubt after
  // either returns true.
  void NoteWrongPages(NodeId node);
  bool TakeDoubt(NodeId node);

  // Each comes before the reply. The kernel drops its pages for the last two.
  void NoteRead(NodeId node, ByteRange range);
  void NotePunch(NodeId node, ByteRange range);
  void NoteResize(NodeId node, uint64_t size);

  bool MayBeMapped(NodeId node);

  // The first run of pages that ends behind the offset, and may hold bytes that the pool lacks
  // although it has no data in those pages.
  std::optional<ByteRange> NextMaybeDirty(NodeId node, uint64_t offset);

  // A time that is set while pages may be dirty outlasts their write-back, which NoteWrite then
  // gives it for. That ends with any other write, and once all pages have been written back.
  void NoteTimeSet(NodeId node, Timestamp mtime);
  std::optional<Timestamp> NoteWrite(NodeId node, bool is_write_back);
  void NoteWrittenBack(NodeId node);

 private:
  using Clock = std::chrono::steady_clock;

  // For a file that is open, or that has pages in its holes.
  struct Pages {
    size_t opens = 0;
    size_t mappable_opens = 0;
    bool any = false;
    bool wrong = false;
    bool doubtful = false;
    PageRanges read;
    std::optional<Timestamp> set_mtime;
    Clock::time_point set_at;
  };
  struct Inode {
    uint64_t lookups = 0;
    std::optional<uint64_t> content_id;  // That of its pages, as of the last Close.
    std::unique_ptr<Pages> pages;
  };

  Pages* PagesOf(NodeId node);

  std::mutex mutex_;
  std::unordered_map<NodeId, Inode> inodes_;
};

}  // namespace weft::mount
