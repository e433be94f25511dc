#include "catalog/run.h"

#include <algorithm>

#include "io/path.h"

namespace weft::catalog {

std::string TableRef::Path() const {
  return io::Join(format1 ? "catalog" : kTableDirectory, TableFileName(id));
}

uint64_t Run::bytes() const {
  uint64_t sum = 0;
  for (const TableRef& table : tables) sum += table.bytes();
  return sum;
}

uint64_t Run::items() const {
  uint64_t sum = 0;
  for (const TableRef& table : tables) sum += table.items;
  return sum;
}

std::vector<TableRef> StackRef::Tables() const {
  std::vector<TableRef> tables = merge ? merge->output : std::vector<TableRef>();
  for (const Run& run : runs) tables.insert(tables.end(), run.tables.begin(), run.tables.end());
  return tables;
}

bool StackRef::Has(TableId table) const {
  return (merge && catalog::Has(merge->output, table)) ||
         std::ranges::any_of(runs, [&](const Run& run) { return catalog::Has(run.tables, table); });
}

bool Has(const std::vector<TableRef>& tables, TableId table) {
  return std::ranges::count(tables, table, &TableRef::id) != 0;
}

uint64_t BytesOf(std::span<const Run> runs) {
  uint64_t bytes = 0;
  for (const Run& run : runs) bytes += run.bytes();
  return bytes;
}

StackRef WithoutKeys(StackRef stack) {
  for (Run& run : stack.runs) {
    for (TableRef& table : run.tables) table.last_key.clear();
  }
  if (!stack.merge) return stack;
  for (TableRef& table : stack.merge->output) table.last_key.clear();
  stack.merge->next_key.clear();
  return stack;
}

void WriteTables(base::ByteWriter& writer, const std::vector<TableRef>& tables) {
  writer.Varint(tables.size());
  for (const TableRef& table : tables) {
    writer.Fixed(static_cast<uint64_t>(table.id));
    for (const uint64_t value : {table.top.offset, table.top.length, table.items}) {
      writer.Varint(value);
    }
    writer.String(table.last_key);
  }
}

std::vector<TableRef> ReadTables(base::ByteReader& reader) {
  std::vector<TableRef> tables(reader.Count(12));
  for (TableRef& table : tables) {
    table = {TableId{reader.Fixed<uint64_t>()},
             {reader.Varint(kMaxCount), reader.Varint(kMaxPageBytes)},
             reader.Varint(),
             std::string(reader.String())};
  }
  return tables;
}

void WriteRuns(base::ByteWriter& writer, const Runs& runs) {
  writer.Varint(runs.size());
  for (const Run& run : runs) {
    writer.Varint(run.born);
    writer.Varint(run.serial_end);
    WriteTables(writer, run.tables);
  }
}

Runs ReadRuns(base::ByteReader& reader) {
  Runs runs(reader.Count(15));
  for (Run& run : runs) {
    run.born = reader.Varint(kMaxCount);
    run.serial_end = reader.Varint(kMaxCount);
    run.tables = ReadTables(reader);
    reader.Require(!run.tables.empty());
  }
  return runs;
}

void WriteStack(base::ByteWriter& writer, const StackRef& stack) {
  WriteRuns(writer, stack.runs);
  writer.Varint(stack.merge ? 1 : 0);
  if (const auto& merge = stack.merge) {
    for (const uint64_t value : {merge->first_run, merge->runs, merge->credit_bytes}) {
      writer.Varint(value);
    }
    writer.String(merge->next_key);
    WriteTables(writer, merge->output);
  }
}

StackRef ReadStack(base::ByteReader& reader) {
  StackRef stack{ReadRuns(reader)};
  if (reader.Varint<uint8_t>(1) != 0) {
    Merge& merge = stack.merge.emplace();
    merge.first_run = reader.Varint(stack.runs.size());
    merge.runs = reader.Varint(stack.runs.size() - merge.first_run);
    merge.credit_bytes = reader.Varint(kMaxCount);
    merge.next_key = reader.String();
    merge.output = ReadTables(reader);
  }
  return stack;
}

}  // namespace weft::catalog
