#include "transfer/new_name.h"

#include <fmt/format.h>

#include "catalog/name.h"
#include "io/path.h"
#include "transfer/target_tree.h"

namespace weft::transfer {
namespace {

// Empty if there is none.
std::string ObjectionToName(catalog::Tree& tree, const catalog::NamedInode& source,
                            const std::string& to, bool to_has_slash,
                            const std::optional<catalog::NamedInode>& stored,
                            std::string_view verb) {
  const std::string inside = source.name.empty()
                                 ? "give a new name"
                                 : fmt::format("to {} {} into it, name it {}", verb, source.name,
                                               io::Join(to, io::LastPart(source.name)));
  const bool is_directory = source.inode.is_directory();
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

}  // namespace

std::optional<catalog::NamedInode> CheckNewName(catalog::Tree& tree,
                                                const catalog::NamedInode& source,
                                                std::string_view new_name, bool replace,
                                                std::string_view verb) {
  const std::string to = catalog::NormalName(new_name);
  auto stored = catalog::FindByName(tree, to);
  const std::string objection =
      ObjectionToName(tree, source, to, new_name.ends_with('/'), stored, verb);
  if (!objection.empty()) throw Error(ErrorCode::kRefused, objection);
  if (stored && !replace) throw Error(ErrorCode::kExists, fmt::format("{} exists", to));
  for (auto above = catalog::ParentName(to); !above.empty(); above = catalog::ParentName(above)) {
    const auto found = catalog::FindByName(tree, above);
    if (found && found->inode.is_directory()) break;
    if (found) throw NameConflict(above, found->inode.type, EntryType::kDirectory, false);
  }
  return stored;
}

volume::Slot MakeSlot(volume::TreeWriter& tree_writer, std::string_view name,
                      const catalog::Inode& like) {
  const std::string_view parent = catalog::ParentName(name);
  if (const auto found = catalog::FindByName(tree_writer.tree(), parent)) {
    return {found->inode.id, io::LastPart(name)};
  }
  const volume::Slot above = MakeSlot(tree_writer, parent, like);
  io::FileSystem& files = tree_writer.writer().files();
  const io::Attributes attributes{0755 & ~files.user_files().Umask(), like.uid, like.gid,
                                  files.WallTime()};
  return {tree_writer.Edit().Create(above, NewInode(EntryType::kDirectory, attributes)).id,
          io::LastPart(name)};
}

}  // namespace weft::transfer
