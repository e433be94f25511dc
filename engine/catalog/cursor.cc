#include "catalog/cursor.h"

#include <algorithm>

namespace weft::catalog {

void TableCursor::Seek(std::string_view key) {
  path_.clear();
  Descend(table_.top, key);
}

void TableCursor::Descend(ByteRange place, std::string_view key) {
  while (true) {
    std::shared_ptr<const Page> page = store_->Load(table_.id, place);
    const std::vector<Item>& items = page->items;
    if (!path_.empty() && (page->level + 1 != path_.back().page->level ||
                           items.back().key != path_.back().item().key)) {
      throw Inconsistent("a page does not match the one above it");
    }
    const auto found = std::ranges::lower_bound(items, key, std::less<>(), &Item::key);
    if (found == items.end()) return;  // Only in the top page.
    path_.push_back({page, static_cast<size_t>(found - items.begin())});
    if (page->level == 0) return;
    place = *DecodeChild(*found);
  }
}

void TableCursor::Next() {
  const Step last = path_.back();
  while (!path_.empty() && ++path_.back().index == path_.back().page->items.size()) {
    path_.pop_back();
  }
  if (path_.empty() || path_.back().page->level == 0) return;
  Descend(*DecodeChild(path_.back().item()), {});
  if (item()->key <= last.item().key) throw Inconsistent("a table's keys are out of order");
}

Cursor::Cursor(TableStore& store, std::span<const TableRef> tables, const Changes& changes)
    : changes_(&changes) {
  for (const TableRef& table : tables) tables_.emplace_back(store, table);
}

void Cursor::Seek(std::string_view key) {
  for (TableCursor& table : tables_) table.Seek(key);
  Choose(changes_->lower_bound(key));
}

void Cursor::Next() {
  for (TableCursor& table : tables_) {
    if (table.item() != nullptr && table.item()->key == current_->key) table.Next();
  }
  Choose(changes_->upper_bound(current_->key));
}

void Cursor::Choose(Changes::const_iterator change) {
  const Item* least = nullptr;
  for (const TableCursor& table : tables_) {
    const Item* item = table.item();
    if (item != nullptr && (least == nullptr || item->key <= least->key)) least = item;
  }
  if (change != changes_->end() && (least == nullptr || change->first <= least->key)) {
    current_ = {change->first, change->second};
  } else if (least != nullptr) {
    current_ = *least;
  } else {
    current_.reset();
  }
}

}  // namespace weft::catalog
