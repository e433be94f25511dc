#include "catalog/stack.h"

#include <algorithm>

namespace weft::catalog {
namespace {

// A node, its item, and the allocator's share.
constexpr size_t kChangeOverheadBytes = 192;

}  // namespace

size_t Uncommitted::memory_bytes(const Changes& changes) {
  return changes.bytes() + kChangeOverheadBytes * changes.size();
}

void Stack::Reset(Runs runs) {
  lost_pages_ = LostPages::kThrow;
  serial_end_ = 0;
  for (const Run& run : runs) serial_end_ = std::max(serial_end_, run.serial_end);
  runs_ = std::make_shared<const Runs>(std::move(runs));
  Load({});
}

void Stack::Load(const Uncommitted& uncommitted) {
  loaded_ = uncommitted.open;
  uncommitted_ = uncommitted;
  ++edits_;
}

bool Stack::MayBeBelowOpen(std::string_view key, uint64_t serial) const {
  if (const Item* sealed = uncommitted_.sealed.Find(key)) return sealed->value.has_value();
  return MayBeInRuns(store_, *runs_, key, serial);
}

std::optional<std::string> Stack::Get(std::string_view key, uint64_t serial) const {
  if (const Item* open = uncommitted_.open.Find(key)) return open->value;
  if (const Item* sealed = uncommitted_.sealed.Find(key)) return sealed->value;
  return FindInRuns(store_, *runs_, key, serial, lost_pages_);
}

void Stack::Scan(std::string_view prefix, std::string_view from, const Visitor& visit,
                 uint64_t serial) const {
  const std::shared_ptr<const Runs> runs = runs_;
  Cursor cursor(store_, *runs, &uncommitted_, serial, lost_pages_);
  for (cursor.Seek(std::max(prefix, from)); cursor.item() != nullptr; cursor.Next()) {
    const Item& item = *cursor.item();
    const uint64_t edits = edits_;
    if (!item.key.starts_with(prefix) || (item.value && !visit(item.key, *item.value))) return;
    if (edits != edits_) cursor.NoteChange();
  }
}

void Stack::Set(std::string key, std::string value) {
  uncommitted_.open.Put({std::move(key), std::move(value)});
  ++edits_;
}

void Stack::Erase(std::string key, uint64_t serial) {
  Changes& open = uncommitted_.open;
  // A key that came and went since the last commit leaves no deletion for scans to step over.
  if (serial < std::max(serial_end_, uncommitted_.sealed_serial_end) &&
      (open.Find(key) == nullptr || MayBeBelowOpen(key, serial))) {
    open.Put({std::move(key), std::nullopt});
  } else {
    open.Remove(key);
  }
  ++edits_;
}

size_t Stack::change_table_bytes() const {
  const auto& [sealed, serial_end, open] = uncommitted_;
  return sealed.bytes() + open.bytes() + 3 * (sealed.size() + open.size());
}

size_t Stack::change_memory_bytes() const {
  return Uncommitted::memory_bytes(uncommitted_.sealed) +
         Uncommitted::memory_bytes(uncommitted_.open);
}

}  // namespace weft::catalog
