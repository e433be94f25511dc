#include "catalog/table_builder.h"

#include <utility>

namespace weft::catalog {
namespace {

// Before keys share their prefixes. A look-up among a million files reads three such pages.
constexpr size_t kPageTargetBytes = 8192;

}  // namespace

void TableBuilder::Add(Item item) {
  ++table_.items;
  AddAt(0, std::move(item));
}

void TableBuilder::AddAt(size_t level, Item item) {
  if (level == levels_.size()) levels_.emplace_back();
  Level& open = levels_[level];
  open.bytes += item.key.size() + (item.value ? item.value->size() : 0);
  open.items.push_back(std::move(item));
  const bool large = open.bytes >= kPageTargetBytes && (level == 0 || open.items.size() >= 2);
  if (large || open.items.size() == kMaxPageItems) AddAt(level + 1, Emit(level));
}

// Writes the open page of a level, and gives the item that points to it.
Item TableBuilder::Emit(size_t level) {
  Page page{table_.id, table_.bytes(), static_cast<uint8_t>(level),
            std::exchange(levels_[level], {}).items};
  const base::Bytes bytes = Encode(page);
  sink_(bytes);
  table_.top = {page.offset, bytes.size()};
  return {std::move(page.items.back().key), EncodeChild(table_.top)};
}

std::optional<TableRef> TableBuilder::Finish() {
  if (levels_.empty()) return std::nullopt;
  for (size_t level = 0; level + 1 < levels_.size(); ++level) {
    if (!levels_[level].items.empty()) AddAt(level + 1, Emit(level));
  }
  Emit(levels_.size() - 1);
  return table_;
}

}  // namespace weft::catalog
