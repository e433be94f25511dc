#include <algorithm>

#include "io/calls.h"
#include "io/path.h"
#include "pool/repair/operations.h"
#include "pool/repair/repack.h"
#include "pool/state/pool_reader.h"
#include "segment/ranges.h"

namespace weft::pool {
namespace {

struct Finding {
  Disk* disk = nullptr;
  Fault fault;
  bool unreadable = false;
  std::optional<catalog::TableId> table;
};

// Compares the labels and the catalog of each disk with what they should be.
class MetadataCheck {
 public:
  explicit MetadataCheck(OpenPool& pool) : pool_(pool), files_(pool.files()) {
    for (Disk& disk : pool.disks()) {
      if (!disk.present) continue;
      for (const std::string_view name : kLabelFiles) {
        CheckSmallFile(disk, std::string(name), catalog::Encode(*disk.label));
      }
      if (disk.standing == catalog::Standing::kCurrent ||
          disk.standing == catalog::Standing::kBlank) {
        CheckSmallFile(disk, io::Join(kCatalogDirectory, catalog::RootFileName(pool.root().commit)),
                       catalog::Encode(pool.root()));
      }
    }
    pool.catalog().ForEachTable([&](const catalog::TableRef& table) { CheckTable(table); });
  }

  std::vector<Finding> Take() { return std::move(findings_); }

 private:
  void Compare(Disk& disk, const std::string& name, uint64_t offset, base::ByteView expected,
               const io::Result<base::Bytes>& found) {
    pool_.context().CountRead(found.value.size());
    const auto wrong =
        found.ok() ? segment::Difference(expected, found.value) : ByteRange{0, expected.size()};
    if (!wrong) return;
    Fault fault{"",
                name,
                {offset + wrong->offset, wrong->length},
                found.ok()              ? "wrong bytes"
                : found.status.absent() ? "the file is missing"
                                        : found.status.Message()};
    const auto earlier = std::ranges::find_if(findings_, [&](const Finding& finding) {
      return finding.disk == &disk && finding.fault.file == name;
    });
    if (earlier == findings_.end()) {
      findings_.push_back({&disk, std::move(fault), !found.ok()});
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
    pool_.store().ForEachPage(table, [&](uint64_t offset, base::ByteView page) {
      // Asking for a byte past the end shows a file that is too long.
      const size_t length = page.size() + (offset == table.top.offset ? 1 : 0);
      for (auto& [disk, file] : copies) {
        Compare(*disk, name, offset, page,
                file.ok() ? io::ReadAt(files_, file.value, offset, length)
                          : io::Result<base::Bytes>{file.status});
      }
    });
    for (Finding& finding : std::span(findings_).subspan(earlier_findings))
      finding.table = table.id;
  }

  OpenPool& pool_;
  io::FileSystem& files_;
  std::vector<Finding> findings_;
};

// A commit writes a new root, and any table that a disk is thought to lack.
void RepairMetadata(PoolWriter& writer, std::vector<Finding>& findings) {
  for (const Finding& finding : findings) {
    if (finding.table) writer.table_copies().Rewrite(*finding.disk, *finding.table);
  }
  writer.Prepare();
  if (findings.empty()) return;
  writer.Commit();
  for (auto& [disk, fault, unreadable, table] : findings) {
    if (disk->writable() && std::ranges::count(kLabelFiles, fault.file) != 0) {
      const std::string path = io::Join(disk->path, fault.file);
      const io::Status status = io::WriteFile(writer.files(), path, catalog::Encode(*disk->label));
      if (!status.ok()) writer.Fail(path, status);
      disk->label_lost = disk->label_lost && !status.ok();
    }
    fault.repaired = disk->writable();
  }
}

MaintenanceReport ScrubPool(OpenPool& pool, PoolWriter* writer) {
  Repairer repairer(pool, writer);
  std::vector<Finding> findings = MetadataCheck(pool).Take();
  if (writer != nullptr) RepairMetadata(*writer, findings);
  for (Finding& finding : findings) {
    repairer.AddFault(*finding.disk, std::move(finding.fault), finding.unreadable);
  }
  std::vector<Task> tasks;
  pool.segments().ForEach([&](const SegmentRecord& record) {
    tasks.push_back({record.layout.id, {}, true});
  });
  repairer.Run("scrubbing", tasks);
  if (writer != nullptr) {
    RepackExposed(*writer, repairer);
    pool.root().last_scrub = {pool.files().WallTime().seconds, repairer.report().fault_count,
                              repairer.report().repaired_count};
    FinishRebuiltDisks(*writer);
  }
  return repairer.Finish();
}

}  // namespace

MaintenanceReport Scrub(Context& context, const std::string& pool_file, bool dry_run) {
  if (dry_run) {
    PoolReader pool(context, Pin(context, pool_file));
    return ScrubPool(pool, nullptr);
  }
  PoolWriter writer(context, pool_file, "scrub");
  return ScrubPool(writer, MayRepair(writer) ? &writer : nullptr);
}

}  // namespace weft::pool
