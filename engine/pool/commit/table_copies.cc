#include "pool/commit/table_copies.h"

#include <algorithm>

namespace weft::pool {

void TableCopies::Rewrite(const Disk& disk, catalog::TableId table) {
  complete_.erase(disk.label->disk);
  bad_[disk.label->disk].insert(table);
}

void TableCopies::RewriteAll(const Disk& disk) {
  complete_.erase(disk.label->disk);
  all_bad_.insert(disk.label->disk);
}

std::set<catalog::TableId> TableCopies::SoundTables(io::FileSystem& files, const Disk& disk) {
  if (all_bad_.contains(disk.label->disk)) return {};
  std::set<catalog::TableId> tables = ListTables(files, disk).tables;
  for (const catalog::TableId table : bad_[disk.label->disk]) tables.erase(table);
  return tables;
}

void TableCopies::Complete(OpenPool& pool, catalog::Root& next,
                           const std::set<catalog::TableId>& written,
                           const std::vector<Disk*>& targets, catalog::ReplicaWriter& replicas) {
  std::map<size_t, std::set<catalog::TableId>> listed;
  for (size_t i = 0; i < targets.size(); ++i) {
    if (!complete_.contains(targets[i]->label->disk)) {
      listed[i] = SoundTables(pool.files(), *targets[i]);
    }
  }
  if (listed.empty()) return;
  catalog::Catalog& catalog = pool.catalog();
  const auto copy = [&](const catalog::TableRef& table) {
    std::vector<bool> lacking(targets.size());
    for (const auto& [i, tables] : listed) lacking[i] = !tables.contains(table.id);
    if (std::ranges::count(lacking, true) == 0 || written.contains(table.id)) return;
    const bool merged_away = catalog.root().Has(table.id) && !next.Has(table.id);
    if (merged_away && !catalog.snapshots().HoldsTable(table.id, 0)) return;
    replicas.Begin(table.Path(), lacking);
    pool.store().ForEachPage(
        table, [&](uint64_t, base::ByteView page) { replicas.Append(page); },
        [&](ByteRange gap) {
          next.damaged_tables.insert(table.id);
          replicas.Append(pool.store().ReadUnchecked(table, gap));
        });
  };
  try {
    catalog.ForEachTable(copy);
  } catch (const catalog::LostPage& lost) {
    next.damaged_tables.insert(lost.table());  // It hides snapshots, whose tables a mend copies.
  }
}

void TableCopies::Record(const std::deque<Disk>& disks) {
  complete_.clear();
  for (const Disk& disk : disks) {
    if (!disk.writable()) continue;
    Trust(disk);
    all_bad_.erase(disk.label->disk);
    bad_.erase(disk.label->disk);
  }
}

}  // namespace weft::pool
