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
  change_bytes_ = 0;
}

std::optional<std::string> Stack::Get(std::string_view key, uint64_t serial) const {
  if (const auto change = changes_.find(key); change != changes_.end()) return change->second;
  for (auto run = runs_->rbegin(); run != runs_->rend(); ++run) {
    if (serial >= run->serial_end) continue;
    const TableRef& table = run->tables[TableOf(*run, key)];
    // A child lies before its parent in the file, so this ends.
    for (ByteRange place = table.top;;) {
      const std::shared_ptr<const Page> page = store_.Load(table, place);
      const size_t index = page->LowerBound(key);
      if (index == page->items.size()) break;
      const Item& item = page->items[index];
      if (page->level == 0 && item.key == key) return item.value;
      if (page->level == 0) break;
      place = *DecodeChild(item);
    }
  }
  return std::nullopt;
}

void Stack::Scan(std::string_view prefix, std::string_view from, const Visitor& visit,
                 uint64_t serial) const {
  const std::shared_ptr<const Runs> runs = runs_;
  Cursor cursor(store_, *runs, changes_, serial);
  for (cursor.Seek(std::max(prefix, from)); cursor.item() != nullptr; cursor.Next()) {
    const Item& item = *cursor.item();
    if (!item.key.starts_with(prefix) || (item.value && !visit(item.key, *item.value))) return;
  }
}

void Stack::Change(std::string key, std::optional<std::string> value) {
  const auto [change, added] = changes_.try_emplace(std::move(key));
  if (added) change_bytes_ += change->first.size();
  change_bytes_ += value ? value->size() : 0;
  change_bytes_ -= change->second ? change->second->size() : 0;
  change->second = std::move(value);
}

void Stack::Set(std::string key, std::string value) { Change(std::move(key), std::move(value)); }

void Stack::Erase(std::string key, uint64_t serial) {
  if (serial < serial_end_) return Change(std::move(key), std::nullopt);
  const auto change = changes_.find(key);
  if (change == changes_.end()) return;
  change_bytes_ -= key.size() + (change->second ? change->second->size() : 0);
  changes_.erase(change);
}

size_t Stack::change_memory_bytes() const {
  return change_bytes_ + kChangeOverheadBytes * changes_.size();
}

}  // namespace weft::catalog
