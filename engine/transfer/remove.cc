#include <fmt/format.h>

#include "catalog/name.h"
#include "pool/commit/packer.h"
#include "transfer/operations.h"

namespace weft::transfer {
namespace {

// A directory goes after all that is in it, so every commit on the way holds a proper tree.
void EraseTree(pool::PoolWriter& writer, const Entry& top, TransferReport& report) {
  catalog::Catalog& catalog = writer.catalog();
  std::vector<std::string> directories;
  const auto leave_all_but_parents_of = [&](std::string_view name) {
    while (!directories.empty() && !catalog::IsBelow(name, directories.back())) {
      catalog.EraseFile(directories.back());
      directories.pop_back();
    }
  };
  const auto take = [&](const Entry& entry) {
    leave_all_but_parents_of(entry.name);
    if (entry.type == EntryType::kDirectory) return directories.push_back(entry.name);
    catalog.EraseFile(entry.name);
    ++report.files;
    if (entry.type == EntryType::kFile) report.bytes += entry.size;
  };
  take(top);
  catalog::Walker walker = catalog.Walk(top.name, true);
  while (const auto record = walker.Next()) {
    writer.context().CheckCancelled();
    take(record->entry);
    if (catalog.change_bytes() < pool::kMaxChangeBytes) continue;
    writer.Commit();
    walker = catalog.Walk(top.name, true, record->entry.name);
  }
  leave_all_but_parents_of({});
}

}  // namespace

TransferReport Remove(Context& context, const std::string& pool_file,
                      const std::vector<std::string>& names, bool recursive) {
  pool::PoolWriter writer(context, pool::Lock(context, pool_file));
  writer.RequireQuorum();
  catalog::Catalog& catalog = writer.catalog();
  for (const std::string& name : names) {
    const Entry entry = writer.GetFile(name).entry;
    if (entry.name.empty()) {
      throw Error(ErrorCode::kRefused, "the root of a pool cannot be removed; name what is in it");
    }
    if (!recursive && catalog.Walk(entry.name, false).Next()) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{} is a directory that is not empty; -r removes it all", name));
    }
  }
  TransferReport report;
  for (const std::string& name : names) {
    if (const auto record = catalog.FindFile(catalog::NormalName(name))) {
      EraseTree(writer, record->entry, report);
    }
  }
  writer.Commit();
  writer.Finish();
  if (const std::string absent = pool::DescribeAbsent(writer.survey()); !absent.empty()) {
    context.Warn(fmt::format("removed without {}; see `weft status`", absent));
  }
  return report;
}

}  // namespace weft::transfer
