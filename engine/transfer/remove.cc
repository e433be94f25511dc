#include <fmt/format.h>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "io/path.h"
#include "transfer/operations.h"
#include "volume/tree_writer.h"

namespace weft::transfer {
namespace {

void CheckRemovable(catalog::Tree& tree, const catalog::NamedInode& found, bool recursive) {
  if (found.name.empty()) {
    throw Error(ErrorCode::kRefused, "the root of a pool cannot be removed; name what is in it");
  }
  if (!recursive && found.inode.is_directory() && !tree.IsEmpty(found.inode.id)) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{} is a directory that is not empty; -r removes it all", found.name));
  }
}

}  // namespace

TransferReport Remove(Context& context, const std::string& pool_file,
                      const std::vector<std::string>& names, bool recursive) {
  return pool::RunWriter(context, pool_file, "rm", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    for (const std::string& name : names) {
      CheckRemovable(writer.tree(), catalog::GetByName(writer.tree(), name), recursive);
    }
    volume::TreeWriter tree_writer(writer);
    TransferReport report;
    for (const std::string& name : names) {
      const auto found = catalog::FindByName(tree_writer.tree(), name);
      if (!found) continue;
      CheckRemovable(tree_writer.tree(), *found, recursive);  // Another writer may have had a turn.
      const catalog::Inode& inode = found->inode;
      report.files += inode.is_directory() ? 0U : 1U;
      report.bytes += inode.type == EntryType::kFile && inode.links == 1 ? inode.size : 0;
      const auto parent = catalog::GetByName(tree_writer.tree(), catalog::ParentName(found->name));
      tree_writer.Edit().RemoveTree({parent.inode.id, io::LastPart(found->name)});
      if (tree_writer.CheckpointIsDue()) tree_writer.Checkpoint();
    }
    tree_writer.Finish();
    report.files += tree_writer.reaper().files();
    report.bytes += tree_writer.reaper().bytes();
    writer.WarnIfDoneWithout("removed");
    return report;
  });
}

}  // namespace weft::transfer
