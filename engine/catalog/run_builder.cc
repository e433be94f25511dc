#include "catalog/run_builder.h"

#include <utility>

namespace weft::catalog {
namespace {

// Before keys share their prefixes. A look-up among a million files reads three or four.
constexpr size_t kPageTargetBytes = 4096;

}  // namespace

void RunBuilder::Add(Item item) {
  if (levels_.empty()) table_ = {.id = output_.begin(), .sealed = output_.seal != nullptr};
  ++table_.items;
  AddAt(0, std::move(item));
  if (table_.bytes() >= table_bytes_) EndTable();
}

void RunBuilder::AddAt(size_t level, Item item) {
  if (level == levels_.size()) levels_.emplace_back();
  Level& open = levels_[level];
  open.bytes += item.key.size() + (item.value ? item.value->size() : 0);
  open.items.push_back(std::move(item));
  const bool large = open.bytes >= kPageTargetBytes && (level == 0 || open.items.size() >= 2);
  if (large || open.items.size() == kMaxPageItems) AddAt(level + 1, Emit(level));
}

// Writes the open page of a level, and gives the item that points to it.
Item RunBuilder::Emit(size_t level) {
  Page page{table_.id, table_.bytes(), static_cast<uint8_t>(level),
            std::exchange(levels_[level], {}).items};
  const base::Bytes bytes = table_.sealed ? output_.seal(page) : Encode(page);
  output_.append(bytes);
  table_.top = {page.offset, bytes.size()};
  return {std::move(page.items.back().key), EncodeChild(table_.top)};
}

void RunBuilder::EndTable() {
  if (levels_.empty()) return;
  for (size_t level = 0; level + 1 < levels_.size(); ++level) {
    if (!levels_[level].items.empty()) AddAt(level + 1, Emit(level));
  }
  table_.last_key = Emit(levels_.size() - 1).key;
  tables_.push_back(std::move(table_));
  levels_.clear();
}

std::vector<TableRef> RunBuilder::Finish() {
  EndTable();
  return std::move(tables_);
}

void InsertRun(Runs& runs, size_t position, Run run) {
  if (run.tables.empty()) return;
  run.tables.back().last_key.clear();
  runs.insert(runs.begin() + static_cast<ptrdiff_t>(position), std::move(run));
}

}  // namespace weft::catalog
