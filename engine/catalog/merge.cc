#include "catalog/merge.h"

#include <algorithm>
#include <utility>

namespace weft::catalog {
namespace {

// A run is merged once the newer ones have half its size, or five times its size if it is held.
constexpr uint64_t kFreeRatio = 2;
constexpr uint64_t kHeldRatio = 5;

// Rewriting this much costs less than one more file to look in.
constexpr uint64_t kTinyRunBytes = 4096;

// A commit earns this many times its size in merging, so a merge ends long before the next is due.
constexpr uint64_t kMergePace = 8;
constexpr uint64_t kMaxPiecesPerCommit = 4;
constexpr uint64_t kSmallCommitsPerPiece = 16;

// A deletion is kept while an `older` run may have its key. That is looked up once, when it meets
// the value that it deleted: a file that is overwritten again and again would else gather deletions
// until a merge of the whole catalog, and every scan of its extents would step over them.
bool IsNeeded(const Cursor& cursor, TableStore& store, std::span<const Run> older) {
  const Item& item = *cursor.item();
  if (item.value) return true;
  return cursor.hides_another() ? FindInRuns(store, older, item.key).has_value() : !older.empty();
}

// Returns the key at which it stopped, if that is not the end.
std::optional<std::string> CopyItems(Cursor cursor, std::string_view from, TableStore& store,
                                     std::span<const Run> older, size_t max_tables,
                                     RunBuilder& builder) {
  for (cursor.Seek(from); cursor.item() != nullptr; cursor.Next()) {
    if (builder.ended_tables() >= max_tables) return cursor.item()->key;
    if (IsNeeded(cursor, store, older)) builder.Add(*cursor.item());
  }
  return std::nullopt;
}

uint64_t BytesOfRuns(std::span<const Run> runs) {
  uint64_t bytes = 0;
  for (const Run& run : runs) bytes += run.bytes();
  return bytes;
}

void ContinueMerge(TableStore& store, const MergeOptions& options, uint64_t new_bytes,
                   const TableOutput& output, Root& next) {
  Merge& merge = *next.merge;
  const uint64_t most_bytes = kMaxPiecesPerCommit * options.piece_bytes;
  const uint64_t earned =
      std::max(kMergePace * new_bytes, options.piece_bytes / kSmallCommitsPerPiece);
  merge.credit_bytes =
      options.thorough ? most_bytes : std::min(merge.credit_bytes + earned, most_bytes);
  const uint64_t pieces = std::min(merge.credit_bytes, options.room_bytes) / options.piece_bytes;
  if (options.room_bytes < options.piece_bytes)
    return next.merge.reset();  // That frees its output.
  if (pieces == 0) return;
  merge.credit_bytes -= pieces * options.piece_bytes;

  const std::span<const Run> inputs = std::span(next.runs).subspan(merge.first_run, merge.runs);
  RunBuilder builder(output, options.piece_bytes);
  auto stop = CopyItems(Cursor(store, inputs), merge.next_key, store,
                        std::span(next.runs).first(merge.first_run), pieces, builder);
  for (TableRef& table : builder.Finish()) merge.output.push_back(std::move(table));
  if (stop) {
    merge.next_key = std::move(*stop);
    return;
  }
  Run merged{std::move(merge.output), next.commit.generation};
  for (const Run& run : inputs) merged.serial_end = std::max(merged.serial_end, run.serial_end);
  const auto first = next.runs.begin() + static_cast<ptrdiff_t>(merge.first_run);
  next.runs.erase(first, first + static_cast<ptrdiff_t>(merge.runs));
  InsertRun(next.runs, merge.first_run, std::move(merged));
  next.merge.reset();
}

}  // namespace

size_t ChooseMerge(std::span<const Run> runs, uint64_t new_bytes, uint64_t held_generation,
                   uint64_t max_bytes) {
  size_t chosen = runs.size();
  uint64_t read_bytes = 0;
  for (size_t i = runs.size(); i-- > 0;) {
    const uint64_t bytes = runs[i].bytes();
    const uint64_t newer_bytes = read_bytes + new_bytes;
    read_bytes += bytes;
    if (read_bytes > max_bytes) break;
    const bool due = runs[i].born <= held_generation
                         ? bytes <= newer_bytes / kHeldRatio
                         : bytes / kFreeRatio <= newer_bytes || bytes <= kTinyRunBytes;
    if (due && newer_bytes != 0) chosen = i;
  }
  return chosen;
}

size_t ChooseThoroughMerge(std::span<const Run> runs, uint64_t held_generation) {
  // A large run is not rewritten for the sake of a few items.
  constexpr uint64_t kWorthwhilePart = 16;
  constexpr uint64_t kFewItems = 4096;
  size_t chosen = runs.size();
  uint64_t newer_items = 0;
  for (size_t i = runs.size(); i-- > 0 && runs[i].born > held_generation;) {
    const uint64_t items = runs[i].items();
    if (newer_items != 0 && (items <= kFewItems || items / kWorthwhilePart <= newer_items)) {
      chosen = i;
    }
    newer_items += items;
  }
  return chosen;
}

void WriteChanges(const Stack& stack, const MergeOptions& options, const TableOutput& output,
                  Root& next) {
  const uint64_t new_bytes = stack.change_table_bytes();
  const uint64_t held = next.newest_snapshot;
  const uint64_t max_bytes =
      std::min(std::max(options.piece_bytes, kMaxPiecesPerCommit * new_bytes), options.room_bytes);
  const bool merging = next.merge.has_value();
  const size_t busy = merging ? next.merge->first_run + next.merge->runs : 0;
  const std::span<const Run> free = std::span(stack.runs()).subspan(busy);
  size_t first = new_bytes == 0 ? free.size() : ChooseMerge(free, new_bytes, held, max_bytes);
  for (size_t i = 0; options.thorough && i < first; ++i) {
    const bool alone = i + 1 == free.size() && new_bytes == 0;
    if (!alone && free[i].born > held && BytesOfRuns(free.subspan(i)) <= max_bytes) first = i;
  }

  if (new_bytes != 0 || first != free.size()) {
    RunBuilder builder(output, options.piece_bytes);
    CopyItems(Cursor(stack.store(), free.subspan(first), &stack.uncommitted()), {}, stack.store(),
              std::span(stack.runs()).first(busy + first), SIZE_MAX, builder);
    next.runs.resize(busy + first);
    InsertRun(next.runs, busy + first, {builder.Finish(), next.commit.generation, next.next_inode});
  }
  // A merge begins with the commit after this, when its newest input can be read.
  if (merging) return ContinueMerge(stack.store(), options, new_bytes, output, next);
  first = options.thorough ? ChooseThoroughMerge(next.runs, held)
                           : ChooseMerge(next.runs, 0, held, UINT64_MAX);
  const uint64_t bytes = BytesOfRuns(std::span(next.runs).subspan(first));
  if (bytes > options.piece_bytes && bytes <= options.room_bytes) {
    next.merge = Merge{first, next.runs.size() - first};
  }
}

}  // namespace weft::catalog
