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
  return cursor.hides_another() ? MayBeInRuns(store, older, item.key) : !older.empty();
}

// What one commit needs to write one stack.
struct Writing {
  TableStore& store;
  const MergeOptions& options;
  const StackRules& rules;
  const TableOutput& output;
  uint64_t generation = 0;
};

// Returns the key at which it stopped, if that is not the end.
std::optional<std::string> CopyItems(const Writing& writing, Cursor cursor, std::string_view from,
                                     std::span<const Run> older, size_t max_tables,
                                     RunBuilder& builder) {
  const auto is_foreign = writing.rules.is_foreign;
  for (cursor.Seek(from); cursor.item() != nullptr; cursor.Next()) {
    const Item& item = *cursor.item();
    if (builder.ended_tables() >= max_tables) return item.key;
    if (is_foreign != nullptr && is_foreign(item.key)) continue;
    if (IsNeeded(cursor, writing.store, older)) builder.Add(item);
  }
  return std::nullopt;
}

// The index behind the newest run that has one of the tables.
size_t EndOfDamage(const Runs& runs, const std::set<TableId>& damaged) {
  size_t end = 0;
  for (size_t i = 0; i < runs.size(); ++i) {
    for (const TableId table : damaged) end = Has(runs[i].tables, table) ? i + 1 : end;
  }
  return end;
}

void ContinueMerge(const Writing& writing, uint64_t new_bytes, StackRef& next) {
  const MergeOptions& options = writing.options;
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
  RunBuilder builder(writing.output, options.piece_bytes);
  auto stop = CopyItems(writing, Cursor(writing.store, inputs), merge.next_key,
                        std::span(next.runs).first(merge.first_run), pieces, builder);
  for (TableRef& table : builder.Finish()) merge.output.push_back(std::move(table));
  if (stop) {
    merge.next_key = std::move(*stop);
    return;
  }
  Run merged{std::move(merge.output), writing.generation};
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

StackRef WriteChanges(const Stack& stack, const MergeOptions& options, const StackRules& rules,
                      const TableOutput& output, const Root& next, StackRef before) {
  const Writing writing{stack.store(), options, rules, output, next.commit.generation};
  const uint64_t new_bytes = stack.change_table_bytes();
  const uint64_t held = rules.held_generation;
  const uint64_t max_bytes =
      std::min(std::max(options.piece_bytes, kMaxPiecesPerCommit * new_bytes), options.room_bytes);
  StackRef after = std::move(before);
  const size_t sound = EndOfDamage(after.runs, next.damaged_tables);
  if (after.merge && after.merge->first_run < sound) after.merge.reset();
  const bool merging = after.merge.has_value();
  const size_t busy = merging ? after.merge->first_run + after.merge->runs : sound;
  const std::span<const Run> free = std::span(stack.runs()).subspan(busy);

  size_t first = new_bytes == 0 ? free.size() : ChooseMerge(free, new_bytes, held, max_bytes);
  for (size_t i = 0; options.thorough && i < first; ++i) {
    const bool alone = i + 1 == free.size() && new_bytes == 0;
    if (!alone && free[i].born > held && BytesOf(free.subspan(i)) <= max_bytes) first = i;
  }
  if (new_bytes != 0 || first != free.size()) {
    RunBuilder builder(output, options.piece_bytes);
    CopyItems(writing, Cursor(stack.store(), free.subspan(first), &stack.uncommitted()), {},
              std::span(stack.runs()).first(busy + first), SIZE_MAX, builder);
    after.runs.resize(busy + first);
    InsertRun(after.runs, busy + first, {builder.Finish(), writing.generation, next.next_inode});
  }
  if (merging) {
    ContinueMerge(writing, new_bytes, after);
    return after;
  }

  // A merge begins with the commit after this, when its newest input can be read.
  const std::span<const Run> inputs = std::span(after.runs).subspan(sound);
  first = options.thorough ? ChooseThoroughMerge(inputs, held)
                           : ChooseMerge(inputs, 0, held, UINT64_MAX);
  const uint64_t bytes = BytesOf(inputs.subspan(first));
  if (bytes > options.piece_bytes && bytes <= options.room_bytes) {
    after.merge = Merge{sound + first, inputs.size() - first};
  }
  return after;
}

}  // namespace weft::catalog
