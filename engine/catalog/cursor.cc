#include "catalog/cursor.h"

#include <algorithm>

namespace weft::catalog {

size_t TableOf(const Run& run, std::string_view key) {
  const auto table = std::partition_point(run.tables.begin(), run.tables.end() - 1,
                                          [&](const TableRef& one) { return one.last_key < key; });
  return static_cast<size_t>(table - run.tables.begin());
}

std::optional<std::string> FindInRuns(TableStore& store, std::span<const Run> runs,
                                      std::string_view key, uint64_t serial) {
  for (auto run = runs.rbegin(); run != runs.rend(); ++run) {
    if (serial >= run->serial_end) continue;
    const TableRef& table = run->tables[TableOf(*run, key)];
    // A child lies before its parent in the file, so this ends.
    for (ByteRange place = table.top;;) {
      const std::shared_ptr<const Page> page = store.Load(table, place);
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

void RunCursor::Seek(std::string_view key) {
  path_.clear();
  table_ = TableOf(*run_, key);
  Descend(run_->tables[table_].top, key);
}

void RunCursor::Descend(ByteRange place, std::string_view key) {
  while (true) {
    std::shared_ptr<const Page> page = store_->Load(run_->tables[table_], place);
    const std::vector<Item>& items = page->items;
    if (!path_.empty() && (page->level + 1 != path_.back().page->level ||
                           items.back().key != path_.back().item().key)) {
      throw Inconsistent("a page does not match the one above it");
    }
    const size_t index = page->LowerBound(key);
    if (index == items.size()) return;  // Only in the top page.
    path_.push_back({page, index});
    if (page->level == 0) return;
    place = *DecodeChild(items[index]);
  }
}

void RunCursor::Next() {
  if (Step& leaf = path_.back(); leaf.index + 1 < leaf.page->items.size()) {
    ++leaf.index;
    return;
  }
  const Step last = path_.back();
  while (!path_.empty() && ++path_.back().index == path_.back().page->items.size()) {
    path_.pop_back();
  }
  if (path_.empty() && ++table_ == run_->tables.size()) return;
  Descend(path_.empty() ? run_->tables[table_].top : *DecodeChild(path_.back().item()), {});
  if (item()->key <= last.item().key) throw Inconsistent("a table's keys are out of order");
}

Cursor::Cursor(TableStore& store, std::span<const Run> runs, const Uncommitted* uncommitted,
               uint64_t serial)
    : uncommitted_(uncommitted) {
  for (const Run& run : runs) {
    if (serial < run.serial_end) runs_.emplace_back(store, run);
  }
}

void Cursor::Seek(std::string_view key) {
  for (RunCursor& run : runs_) run.Seek(key);
  SeekChanges(key);
  Choose();
}

void Cursor::SeekChanges(std::string_view key) {
  if (uncommitted_ == nullptr) return;
  changes_ = {uncommitted_->sealed.LowerBound(key), uncommitted_->open.LowerBound(key)};
}

void Cursor::Next() {
  for (RunCursor& run : runs_) {
    if (run.item() != nullptr && run.item()->key == current_.key) run.Next();
  }
  Choose();
}

void Cursor::Choose() {
  const Item* least = nullptr;
  const auto consider = [&](const Item* item) {
    const int order = item == nullptr ? 1 : least == nullptr ? -1 : item->key.compare(least->key);
    if (order > 0) return false;
    versions_ = order == 0 ? versions_ + 1 : 1;
    least = item;
    return true;
  };
  for (size_t i = 0; i < runs_.size(); ++i) {
    if (consider(runs_[i].item())) run_ = i;
  }
  for (const Changes::Iterator& change : changes_) consider(change.item());
  ended_ = least == nullptr;
  if (ended_) return;
  current_ = *least;
  for (Changes::Iterator& change : changes_) {
    if (change.item() != nullptr && change.item()->key == current_.key) change.Next();
  }
}

}  // namespace weft::catalog
