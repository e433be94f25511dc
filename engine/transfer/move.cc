#include <fmt/format.h>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "io/path.h"
#include "transfer/operations.h"
#include "transfer/target_tree.h"

namespace weft::transfer {
namespace {

// Empty if the rename may go ahead.
std::string ObjectionToMove(catalog::Tree& tree, const catalog::NamedInode& moved,
                            const std::string& to, bool to_has_slash,
                            const std::optional<catalog::NamedInode>& stored) {
  const std::string inside = fmt::format("to move {} into it, name it {}", moved.name,
                                         io::Join(to, io::LastPart(moved.name)));
  const bool is_directory = moved.inode.is_directory();
  if (moved.name.empty()) return "the root of a pool cannot be moved";
  if (is_directory && catalog::IsBelow(to, moved.name)) {
    return fmt::format("{} cannot be moved into itself", moved.name);
  }
  if (stored && stored->inode.is_directory()) {
    if (is_directory && !to.empty() && !to_has_slash && tree.IsEmpty(stored->inode.id)) return {};
    return fmt::format("{} is a directory; {}", to.empty() ? "/" : to, inside);
  }
  if (stored && is_directory) {
    return fmt::format("{} is a {}, which a directory cannot replace; remove it with `weft rm`", to,
                       Name(stored->inode.type));
  }
  if (to_has_slash && !is_directory) return fmt::format("{}/ names a directory; {}", to, inside);
  return {};
}

// Gives the innermost. They take the owner of `like`.
InodeId MakeDirectories(volume::TreeWriter& tree_writer, std::string_view name, const Inode& like) {
  if (const auto found = catalog::FindByName(tree_writer.tree(), name)) return found->inode.id;
  const InodeId parent = MakeDirectories(tree_writer, catalog::ParentName(name), like);
  io::FileSystem& files = tree_writer.writer().files();
  const io::Attributes attributes{0755 & ~files.user_files().Umask(), like.uid, like.gid,
                                  files.WallTime()};
  return tree_writer.Edit()
      .Create({parent, io::LastPart(name)}, NewInode(EntryType::kDirectory, attributes))
      .id;
}

}  // namespace

void Move(Context& context, const std::string& pool_file, std::string_view old_name,
          std::string_view new_name, bool replace) {
  const std::string to = catalog::NormalName(new_name);
  pool::RunWriter(context, pool_file, "mv", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    const catalog::NamedInode moved = catalog::GetByName(writer.tree(), old_name);
    const auto stored = catalog::FindByName(writer.tree(), to);
    if (moved.name == to) {
      throw Error(ErrorCode::kRefused, fmt::format("{} and {} are one name", old_name, new_name));
    }
    const std::string objection =
        ObjectionToMove(writer.tree(), moved, to, new_name.ends_with('/'), stored);
    if (!objection.empty()) throw Error(ErrorCode::kRefused, objection);
    if (stored && !replace) throw Error(ErrorCode::kExists, fmt::format("{} exists", to));
    for (auto above = catalog::ParentName(to); !above.empty(); above = catalog::ParentName(above)) {
      const auto found = catalog::FindByName(writer.tree(), above);
      if (found && found->inode.is_directory()) break;
      if (found) throw NameConflict(above, found->inode.type, EntryType::kDirectory, false);
    }

    volume::TreeWriter tree_writer(writer);
    const volume::Slot from{
        MakeDirectories(tree_writer, catalog::ParentName(moved.name), moved.inode),
        io::LastPart(moved.name)};
    if (stored && stored->inode.id == moved.inode.id) {
      tree_writer.Edit().Unlink(from);  // POSIX would leave both links.
    } else {
      tree_writer.Edit().Rename(
          from,
          {MakeDirectories(tree_writer, catalog::ParentName(to), moved.inode), io::LastPart(to)},
          RenameMode::kReplace);
    }
    tree_writer.Finish();
    writer.WarnIfDoneWithout("moved");
  });
}

}  // namespace weft::transfer
