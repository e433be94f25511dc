// The rules for the name that `mv` or `cp` gives to a stored file or tree.
#ifndef WEFT_TRANSFER_NEW_NAME_H_
#define WEFT_TRANSFER_NEW_NAME_H_

#include <optional>
#include <string_view>

#include "catalog/paths.h"
#include "volume/tree_writer.h"

namespace weft::transfer {

// Throws unless `source` may have that name, as it was typed. Gives what has it now. `verb` is for
// the message.
std::optional<catalog::NamedInode> CheckNewName(catalog::Tree& tree,
                                                const catalog::NamedInode& source,
                                                std::string_view new_name, bool replace,
                                                std::string_view verb);

// The place for a normal name. It makes the directories above it, which take the owner of `like`.
volume::Slot MakeSlot(volume::TreeWriter& tree_writer, std::string_view name,
                      const catalog::Inode& like);

}  // namespace weft::transfer

#endif  // WEFT_TRANSFER_NEW_NAME_H_
