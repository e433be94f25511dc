#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "catalog/page.h"

namespace weft::catalog {

using PageSink = std::function<void(base::ByteView)>;

// Makes a table from ascending items, holding one page of each level. A page follows its children.
class TableBuilder {
 public:
  TableBuilder(TableId id, PageSink sink) : table_{id}, sink_(std::move(sink)) {}

  void Add(Item item);

  // Nothing if nothing was added.
  std::optional<TableRef> Finish();

 private:
  struct Level {
    std::vector<Item> items;
    size_t bytes = 0;
  };

  void AddAt(size_t level, Item item);
  Item Emit(size_t level);

  TableRef table_;
  PageSink sink_;
  std::vector<Level> levels_;
};

}  // namespace weft::catalog
