// How a root, or a snapshot, names its tables.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "catalog/page.h"

namespace weft::catalog {

// Far more than any count can reach, and far from overflow.
inline constexpr uint64_t kMaxCount = uint64_t{1} << 62;

inline constexpr std::string_view kTableDirectory = "tables";

struct TableRef {
  TableId id{};
  ByteRange top;  // The top page, which is the last in the file.
  uint64_t items = 0;
  std::string last_key;  // Left out for the last table of a run.
  bool format1 = false;  // Its file is beside the roots.
  bool sealed = false;   // It is not stored: whoever has the key knows it of each table of a tree.

  uint64_t bytes() const { return top.end(); }

  // Relative to a disk.
  std::string Path() const;
  bool operator==(const TableRef&) const = default;
};

// One sorted sequence of items, cut into tables.
struct Run {
  std::vector<TableRef> tables;  // Not empty.
  uint64_t born = 0;             // No generation before this has it.
  uint64_t serial_end = 0;       // Its keys have lower serial numbers: see Stack.

  uint64_t bytes() const;
  uint64_t items() const;
  bool operator==(const Run&) const = default;
};

// Oldest first. A key in a newer run hides the same key in older ones.
using Runs = std::vector<Run>;

// A merge of neighbouring runs that goes on over several commits.
struct Merge {
  size_t first_run = 0;
  size_t runs = 0;
  std::string next_key;  // The output has every key before this.
  std::vector<TableRef> output;
  uint64_t credit_bytes = 0;  // Earned by commits, and not yet spent on a piece.
  bool operator==(const Merge&) const = default;
};

struct StackRef {
  Runs runs;
  std::optional<Merge> merge;

  // Those of the runs and of the merge.
  std::vector<TableRef> Tables() const;
  bool Has(TableId table) const;
  bool operator==(const StackRef&) const = default;
};

bool Has(const std::vector<TableRef>& tables, TableId table);
uint64_t BytesOf(std::span<const Run> runs);

// As an encrypted pool stores it in the plain.
StackRef WithoutKeys(StackRef stack);

void WriteTables(base::ByteWriter& writer, const std::vector<TableRef>& tables);
std::vector<TableRef> ReadTables(base::ByteReader& reader);
void WriteRuns(base::ByteWriter& writer, const Runs& runs);
Runs ReadRuns(base::ByteReader& reader);
void WriteStack(base::ByteWriter& writer, const StackRef& stack);
StackRef ReadStack(base::ByteReader& reader);

}  // namespace weft::catalog
