#include "catalog/stack.h"

#include <algorithm>

namespace weft::catalog {
namespace {

// A map node and the allocator's share of a string.
constexpr size_t kChangeOverheadBytes = 128;

}  // namespace

void Stack::Reset(Runs runs) {
  serial_end_ = 0;
  for (const Run& run : runs) serial_end_ = std::max(serial_end_, run.serial_end);
  runs_ = std::make_shared<const Runs>(std::move(runs));
  changes_.clear();
  ++edits_;
  change_bytes_ = 0;
}

std::optional<std::string> Stack::Get(std::string_view key, uint64_t serial) const {
  if (const auto change = changes_.find(key); change != changes_.end()) return change->second;
  return FindInRuns(store_, *runs_, key, serial);
}

void Stack::Scan(std::string_view prefix, std::string_view from, const Visitor& visit,
                 uint64_t serial) const {
  const std::shared_ptr<const Runs> runs = runs_;
  Cursor cursor(store_, *runs, changes_, serial);
  for (cursor.Seek(std::max(prefix, from)); cursor.item() != nullptr; cursor.Next()) {
    const Item& item = *cursor.item();
    const uint64_t edits = edits_;
    if (!item.key.starts_with(prefix) || (item.value && !visit(item.key, *item.value))) return;
    if (edits != edits_) cursor.NoteChange();
  }
}

void Stack::Change(std::string key, std::optional<std::string> value) {
  const auto [change, added] = changes_.try_emplace(std::move(key));
  ++edits_;
  if (added) change_bytes_ += change->first.size();
  change_bytes_ += value ? value->size() : 0;
  change_bytes_ -= change->second ? change->second->size() : 0;
  change->second = std::move(value);
}

void Stack::Set(std::string key, std::string value) { Change(std::move(key), std::move(value)); }

void Stack::Erase(std::string key, uint64_t serial) {
  const auto change = changes_.find(key);
  // A key that came and went since the last commit leaves no deletion for scans to step over.
  if (serial < serial_end_ &&
      (change == changes_.end() || FindInRuns(store_, *runs_, key, serial))) {
    return Change(std::move(key), std::nullopt);
  }
  if (change == changes_.end()) return;
  change_bytes_ -= key.size() + (change->second ? change->second->size() : 0);
  changes_.erase(change);
  ++edits_;
}

size_t Stack::change_memory_bytes() const {
  return change_bytes_ + kChangeOverheadBytes * changes_.size();
}

}  // namespace weft::catalog
