#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/changes.h"
#include "catalog/table_store.h"

namespace weft::catalog {

// What a stack has above its runs. A copy takes constant time, and any thread may read it.
struct Uncommitted {
  Changes sealed;                  // A commit is writing these.
  uint64_t sealed_serial_end = 0;  // As that of a run.
  Changes open;                    // These gather meanwhile, and hide the others.

  static size_t memory_bytes(const Changes& changes);
};

// The only table of a run that may have this key.
size_t TableOf(const Run& run, std::string_view key);

enum class LostPages : uint8_t { kThrow, kSkip };

// The newest value of a key. Runs that have no serial number from `serial` on are left out.
std::optional<std::string> FindInRuns(TableStore& store, std::span<const Run> runs,
                                      std::string_view key, uint64_t serial = 0,
                                      LostPages lost_pages = LostPages::kThrow);

// True also where a lost page hides the answer.
bool MayBeInRuns(TableStore& store, std::span<const Run> runs, std::string_view key,
                 uint64_t serial = 0);

// A position in one run, which outlives it.
class RunCursor {
 public:
  RunCursor(TableStore& store, const Run& run, LostPages lost_pages = LostPages::kThrow)
      : store_(&store), run_(&run), lost_pages_(lost_pages) {}

  // To the first item whose key is not less.
  void Seek(std::string_view key);
  void Next();

  // Null past the end.
  const Item* item() const { return path_.empty() ? nullptr : &path_.back().item(); }

  // Where that item is in its table: a number that no other item there has.
  uint64_t position() const { return path_.back().page->offset + path_.back().index; }

  // The last key that a skipped page may have held. Empty if there has been none.
  const std::string& skipped_end() const { return skipped_end_; }

 private:
  struct Step {
    std::shared_ptr<const Page> page;
    size_t index = 0;

    const Item& item() const { return page->items[index]; }
  };

  bool Descend(ByteRange place, std::string_view key);
  void Advance();

  TableStore* store_;
  const Run* run_;
  LostPages lost_pages_;
  std::string skipped_end_;
  size_t table_ = 0;
  std::vector<Step> path_;
};

// A position in the changes and some runs together, where the newest value of a key hides the
// others. Deleted keys are seen too.
class Cursor {
 public:
  // Runs that have no serial number from `serial` on are left out.
  Cursor(TableStore& store, std::span<const Run> runs, const Uncommitted* uncommitted = nullptr,
         uint64_t serial = 0, LostPages lost_pages = LostPages::kThrow);

  void Seek(std::string_view key);
  void Next();

  // Has to come before Next if the changes have changed.
  void NoteChange() { SeekChanges(current_.key + '\0'); }

  // Null past the end.
  const Item* item() const { return ended_ ? nullptr : &current_; }

  // Whether the item hides one in an older run.
  bool hides_another() const { return versions_ > 1; }

  // Whether a skipped page may have had a newer value of the key.
  bool may_be_outdated() const { return may_be_outdated_; }

  // Of an item that comes from a run: its index, and the position in it.
  size_t run() const { return run_; }
  uint64_t position() const { return runs_[run_].position(); }

 private:
  void SeekChanges(std::string_view key);
  void Choose();

  std::vector<RunCursor> runs_;
  const Uncommitted* uncommitted_;
  std::array<Changes::Iterator, 2> changes_;  // Sealed and open. Both are past the current key.
  Item current_;
  size_t run_ = 0;
  size_t versions_ = 0;
  bool ended_ = true;
  bool may_be_outdated_ = false;
};

}  // namespace weft::catalog
