#include "catalog/cursor.h"

#include <algorithm>

namespace weft::catalog {
namespace {

// Null for a page that is skipped.
std::shared_ptr<const Page> LoadOrSkip(TableStore& store, const TableRef& table, ByteRange place,
                                       bool is_leaf, LostPages lost_pages) {
  try {
    return store.Load(table, place, is_leaf);
  } catch (const LostPage&) {
    if (lost_pages == LostPages::kThrow) throw;
    return nullptr;
  }
}

}  // namespace

size_t TableOf(const Run& run, std::string_view key) {
  const auto table = std::partition_point(run.tables.begin(), run.tables.end() - 1,
                                          [&](const TableRef& one) { return one.last_key < key; });
  return static_cast<size_t>(table - run.tables.begin());
}

std::optional<std::string> FindInRuns(TableStore& store, std::span<const Run> runs,
                                      std::string_view key, uint64_t serial, LostPages lost_pages) {
  for (auto run = runs.rbegin(); run != runs.rend(); ++run) {
    if (serial >= run->serial_end) continue;
    const TableRef& table = run->tables[TableOf(*run, key)];
    bool is_leaf = false;
    // A child lies before its parent in the file, so this ends.
    for (ByteRange place = table.top;;) {
      const std::shared_ptr<const Page> page = LoadOrSkip(store, table, place, is_leaf, lost_pages);
      const size_t index = page ? page->LowerBound(key) : 0;
      if (!page || index == page->items.size()) break;
      const Item& item = page->items[index];
      if (page->level == 0 && item.key == key) return item.value;
      if (page->level == 0) break;
      is_leaf = page->level == 1;
      place = *DecodeChild(item);
    }
  }
  return std::nullopt;
}

bool MayBeInRuns(TableStore& store, std::span<const Run> runs, std::string_view key,
                 uint64_t serial) {
  try {
    return FindInRuns(store, runs, key, serial).has_value();
  } catch (const LostPage&) {
    return true;
  }
}

void RunCursor::Seek(std::string_view key) {
  path_.clear();
  skipped_end_.clear();
  table_ = TableOf(*run_, key);
  if (!Descend(run_->tables[table_].top, key)) Advance();
}

// Returns false if it has skipped a page. The path then ends with the item that points to that.
bool RunCursor::Descend(ByteRange place, std::string_view key) {
  const TableRef& table = run_->tables[table_];
  while (true) {
    const bool is_leaf = !path_.empty() && path_.back().page->level == 1;
    const std::shared_ptr<const Page> page =
        LoadOrSkip(*store_, table, place, is_leaf, lost_pages_);
    if (!page) {
      skipped_end_ = path_.empty() ? table.last_key : path_.back().item().key;
      if (skipped_end_.empty()) skipped_end_ = "\xff";  // No key starts with that.
      return false;
    }
    const std::vector<Item>& items = page->items;
    if (!path_.empty() && (page->level + 1 != path_.back().page->level ||
                           items.back().key != path_.back().item().key)) {
      throw Inconsistent("a page does not match the one above it");
    }
    const size_t index = page->LowerBound(key);
    if (index == items.size()) return true;  // Only in the top page.
    path_.push_back({page, index});
    if (page->level == 0) return true;
    place = *DecodeChild(items[index]);
  }
}

// To the first item behind what the path ends with.
void RunCursor::Advance() {
  do {
    while (!path_.empty() && ++path_.back().index == path_.back().page->items.size()) {
      path_.pop_back();
    }
    if (path_.empty() && ++table_ == run_->tables.size()) return;
  } while (
      !Descend(path_.empty() ? run_->tables[table_].top : *DecodeChild(path_.back().item()), {}));
}

void RunCursor::Next() {
  if (Step& leaf = path_.back(); leaf.index + 1 < leaf.page->items.size()) {
    ++leaf.index;
    return;
  }
  const Step last = path_.back();
  Advance();
  if (item() != nullptr && item()->key <= last.item().key) {
    throw Inconsistent("a table's keys are out of order");
  }
}

Cursor::Cursor(TableStore& store, std::span<const Run> runs, const Uncommitted* uncommitted,
               uint64_t serial, LostPages lost_pages)
    : uncommitted_(uncommitted) {
  for (const Run& run : runs) {
    if (serial < run.serial_end) runs_.emplace_back(store, run, lost_pages);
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
  may_be_outdated_ = false;
  for (size_t i = 0; i < runs_.size(); ++i) {
    if (consider(runs_[i].item())) {
      run_ = i;
      may_be_outdated_ = false;
    } else if (least != nullptr && !runs_[i].skipped_end().empty()) {
      may_be_outdated_ = may_be_outdated_ || least->key <= runs_[i].skipped_end();
    }
  }
  for (const Changes::Iterator& change : changes_)
    may_be_outdated_ = !consider(change.item()) && may_be_outdated_;
  ended_ = least == nullptr;
  if (ended_) return;
  current_ = *least;
  for (Changes::Iterator& change : changes_) {
    if (change.item() != nullptr && change.item()->key == current_.key) change.Next();
  }
}

}  // namespace weft::catalog
