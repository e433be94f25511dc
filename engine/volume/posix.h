// What POSIX asks of a file system beyond FileTree's operations: inheritance from the directory,
// and an ACL that stays in step with the mode. Who may do what is the caller's to check. Each
// function makes all its checks before its first change.
#pragma once

#include <optional>
#include <string_view>

#include "volume/file_tree.h"

namespace weft::volume {

// With no name, it is an orphan.
Inode CreateInheriting(FileTree& files, InodeId directory, std::optional<std::string_view> name,
                       const NewNode& wanted);

// A new mode goes into the ACL too. Any size that is set counts as a write.
Inode ChangeWithAcl(FileTree& files, InodeId id, InodeChange change);

// An access ACL sets the mode, and is stored only if the mode cannot say it all.
void SetAttributeOrAcl(FileTree& files, InodeId id, std::string_view name, std::string_view value,
                       AttributeMode mode);
void RemoveAttributeOrAcl(FileTree& files, InodeId id, std::string_view name);

// As lseek's SEEK_DATA and SEEK_HOLE. Nothing where that gives ENXIO.
std::optional<uint64_t> FindData(catalog::Tree& tree, const Inode& file, uint64_t offset);
std::optional<uint64_t> FindHole(catalog::Tree& tree, const Inode& file, uint64_t offset);

}  // namespace weft::volume
