#include <fmt/format.h>

#include "catalog/name.h"
#include "transfer/new_name.h"
#include "transfer/operations.h"

namespace weft::transfer {

void Move(Context& context, const std::string& pool_file, std::string_view old_name,
          std::string_view new_name, bool replace) {
  const std::string to = catalog::NormalName(new_name);
  pool::RunWriter(context, pool_file, "mv", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    const catalog::NamedInode moved = catalog::GetByName(writer.tree(), old_name);
    if (moved.name == to) {
      throw Error(ErrorCode::kRefused, fmt::format("{} and {} are one name", old_name, new_name));
    }
    if (moved.name.empty()) throw Error(ErrorCode::kRefused, "the root of a pool cannot be moved");
    if (moved.inode.is_directory() && catalog::IsBelow(to, moved.name)) {
      throw Error(ErrorCode::kRefused, fmt::format("{} cannot be moved into itself", moved.name));
    }
    const auto stored = CheckNewName(writer.tree(), moved, new_name, replace, "move");
    volume::TreeWriter tree_writer(writer);
    const volume::Slot from = MakeSlot(tree_writer, moved.name, moved.inode);
    if (stored && stored->inode.id == moved.inode.id) {
      tree_writer.Edit().Unlink(from);  // POSIX would leave both links.
    } else {
      const volume::Slot slot = MakeSlot(tree_writer, to, moved.inode);
      tree_writer.Edit().Rename(from, slot, RenameMode::kReplace);
    }
    tree_writer.Finish();
    writer.WarnIfDoneWithout("moved");
  });
}

}  // namespace weft::transfer
