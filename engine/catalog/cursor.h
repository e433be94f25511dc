#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/table_store.h"

namespace weft::catalog {

// What is not yet in a table. No value means that the key is deleted.
using Changes = std::map<std::string, std::optional<std::string>, std::less<>>;

// A position in one table.
class TableCursor {
 public:
  TableCursor(TableStore& store, const TableRef& table) : store_(&store), table_(table) {}

  // To the first item whose key is not less.
  void Seek(std::string_view key);
  void Next();

  // Null past the end.
  const Item* item() const { return path_.empty() ? nullptr : &path_.back().item(); }

 private:
  struct Step {
    std::shared_ptr<const Page> page;
    size_t index = 0;

    const Item& item() const { return page->items[index]; }
  };

  void Descend(ByteRange place, std::string_view key);

  TableStore* store_;
  TableRef table_;
  std::vector<Step> path_;
};

// A position in the changes and some tables together, where the newest value of a key hides the
// others. Deleted keys are seen too. The changes may grow meanwhile.
class Cursor {
 public:
  // `tables` has the oldest first.
  Cursor(TableStore& store, std::span<const TableRef> tables, const Changes& changes);

  void Seek(std::string_view key);
  void Next();

  // Null past the end.
  const Item* item() const { return current_ ? &*current_ : nullptr; }

 private:
  void Choose(Changes::const_iterator change);

  std::vector<TableCursor> tables_;
  const Changes* changes_;
  std::optional<Item> current_;
};

}  // namespace weft::catalog
