// POSIX access control lists, as Linux shows them in extended attributes.
#pragma once

#include <cstdint>
#include <string_view>

namespace weft::transfer {

inline constexpr const char* kAccessAcl = "system.posix_acl_access";
inline constexpr const char* kDefaultAcl = "system.posix_acl_default";

// The widest mode that, on its own, lets nobody do what `mode` with this ACL forbids. The group's
// bits of a file with an ACL are only a mask, and a named entry may grant less than the others get.
uint32_t ModeWithoutAcl(uint32_t mode, std::string_view acl);

}  // namespace weft::transfer
