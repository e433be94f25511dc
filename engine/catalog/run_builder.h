#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "catalog/run.h"

namespace weft::catalog {

// Takes new table files, one after another.
struct TableOutput {
  std::function<TableId()> begin;
  std::function<void(base::ByteView page)> append;
  std::function<base::Bytes(const Page&)> seal;  // Empty for plain tables.
};

// Makes tables from ascending items, holding one page of each level. A page follows its children.
class RunBuilder {
 public:
  // A table ends once it has `table_bytes`.
  RunBuilder(const TableOutput& output, uint64_t table_bytes)
      : output_(output), table_bytes_(table_bytes) {}

  void Add(Item item);
  size_t ended_tables() const { return tables_.size(); }

  // Each has its last key. Empty if nothing was added.
  std::vector<TableRef> Finish();

 private:
  struct Level {
    std::vector<Item> items;
    size_t bytes = 0;
  };

  void AddAt(size_t level, Item item);
  Item Emit(size_t level);
  void EndTable();

  const TableOutput& output_;
  uint64_t table_bytes_;
  TableRef table_;
  std::vector<Level> levels_;
  std::vector<TableRef> tables_;
};

// Does nothing if the run has no tables.
void InsertRun(Runs& runs, size_t position, Run run);

}  // namespace weft::catalog
