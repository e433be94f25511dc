#include "catalog/run.h"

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

}  // namespace weft::catalog
