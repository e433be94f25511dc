#include "pool/repair/metadata_check.h"

#include <algorithm>

#include "io/calls.h"
#include "io/path.h"
#include "segment/ranges.h"

namespace weft::pool {
namespace {

class MetadataCheck {
 public:
  explicit MetadataCheck(OpenPool& pool) : pool_(pool), files_(pool.files()) {
    // The one in memory may have changes for the next commit.
    const base::Bytes stored_root =
        catalog::Encode(ReadRoot(files_, pool.survey(), pool.root().commit).value_or(pool.root()));
    for (Disk& disk : pool.disks()) {
      if (!disk.present) continue;
      for (const std::string_view name : kLabelFiles) {
        CheckSmallFile(disk, std::string(name), catalog::Encode(*disk.label));
      }
      if (disk.standing == catalog::Standing::kCurrent ||
          disk.standing == catalog::Standing::kBlank) {
        CheckSmallFile(disk, io::Join(kCatalogDirectory, catalog::RootFileName(pool.root().commit)),
                       stored_root);
      }
    }
    pool.catalog().ForEachTable([&](const catalog::TableRef& table) { CheckTable(table); });
  }

  MetadataFaults Take() {
    return {std::move(findings_), std::move(lost_pages_), std::move(damaged_)};
  }

 private:
  void Compare(Disk& disk, const std::string& name, uint64_t offset, base::ByteView expected,
               const io::Result<base::Bytes>& found) {
    pool_.context().CountRead(found.value.size());
    const auto wrong =
        found.ok() ? segment::Difference(expected, found.value) : ByteRange{0, expected.size()};
    if (!wrong) return;
    Fault fault{disk.path,
                name,
                {offset + wrong->offset, wrong->length},
                found.ok()              ? "wrong bytes"
                : found.status.absent() ? "the file is missing"
                                        : found.status.Message()};
    const auto earlier = std::ranges::find_if(findings_, [&](const MetadataFault& finding) {
      return finding.disk == disk.label->disk && finding.fault.file == name;
    });
    if (earlier == findings_.end()) {
      findings_.push_back({disk.label->disk, std::move(fault), !found.ok()});
    } else {
      earlier->fault.range.length = fault.range.end() - earlier->fault.range.offset;
    }
  }

  void CheckSmallFile(Disk& disk, const std::string& name, base::ByteView expected) {
    Compare(disk, name, 0, expected,
            io::ReadFile(files_, io::Join(disk.path, name), catalog::kMaxRootFileBytes,
                         io::Cache::kBypass));
  }

  void CheckTable(const catalog::TableRef& table) {
    const std::string name = table.Path();
    const size_t earlier_findings = findings_.size();
    std::vector<std::pair<Disk*, io::Result<io::FileRef>>> copies;
    for (Disk& disk : pool_.disks()) {
      if (!disk.present) continue;
      auto file = files_.Open(io::Join(disk.path, name), {.cache = io::Cache::kBypass});
      if (disk.standing == catalog::Standing::kCurrent || !file.status.absent()) {
        copies.emplace_back(&disk, std::move(file));
      }
    }
    const auto compare = [&](uint64_t offset, base::ByteView page) {
      // Asking for a byte past the end shows a file that is too long.
      const size_t length = page.size() + (offset == table.top.offset ? 1 : 0);
      for (auto& [disk, file] : copies) {
        Compare(*disk, name, offset, page,
                file.ok() ? io::ReadAt(files_, file.value, offset, length)
                          : io::Result<base::Bytes>{file.status});
      }
    };
    pool_.store().ForEachPage(table, compare, [&](ByteRange gap) {
      lost_pages_.push_back({{}, name, gap, "no disk has a good copy"});
      damaged_.insert(table.id);
    });
    for (MetadataFault& finding : std::span(findings_).subspan(earlier_findings))
      finding.table = table.id;
  }

  OpenPool& pool_;
  io::FileSystem& files_;
  std::vector<MetadataFault> findings_;
  std::vector<Fault> lost_pages_;
  std::set<catalog::TableId> damaged_;
};

}  // namespace

MetadataFaults CheckMetadata(OpenPool& pool) { return MetadataCheck(pool).Take(); }

void RepairMetadata(Repairer& repairer, MetadataFaults all) {
  PoolWriter& writer = repairer.writer();
  std::vector<MetadataFault>& faults = all.of_one_disk;
  for (Fault& fault : all.lost_pages) repairer.AddLostPage(std::move(fault));
  if (writer.has_turn()) writer.root().damaged_tables = std::move(all.damaged_tables);
  std::erase_if(faults, [&](const MetadataFault& found) {
    return FindMember(writer, found.disk) == nullptr;
  });
  if (writer.has_turn() && !faults.empty()) {
    // A commit writes a new root, and any table that a disk is thought to lack.
    for (const MetadataFault& found : faults) {
      const Disk& disk = *FindMember(writer, found.disk);
      if (found.table && disk.present) writer.table_copies().Rewrite(disk, *found.table);
    }
    writer.Commit();
  }
  for (auto& [id, fault, unreadable, table] : faults) {
    Disk& disk = *FindMember(writer, id);
    if (writer.has_turn() && disk.writable() && std::ranges::count(kLabelFiles, fault.file) != 0) {
      const std::string path = io::Join(disk.path, fault.file);
      const io::Status status = io::WriteFile(writer.files(), path, catalog::Encode(*disk.label));
      if (!status.ok()) writer.Fail(path, status);
      disk.label_lost = disk.label_lost && !status.ok();
    }
    fault.repaired = writer.has_turn() && disk.writable();
    repairer.AddFault(disk, std::move(fault), unreadable);
  }
}

}  // namespace weft::pool
