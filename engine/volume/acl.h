// POSIX access control lists, in the bytes that Linux gives them as extended attributes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::volume {

inline constexpr std::string_view kAccessAcl = "system.posix_acl_access";
inline constexpr std::string_view kDefaultAcl = "system.posix_acl_default";

class Acl {
 public:
  // Nothing unless the entries are in order, each required one is there, and named ones have a
  // mask.
  static std::optional<Acl> Decode(std::string_view value);
  std::string Encode() const;

  // The nine permission bits that it stands for. The group's are the mask, if there is one.
  uint32_t mode() const;
  void SetMode(uint32_t mode);

  // Whether the mode says it all.
  bool is_trivial() const { return entries_.size() == 3; }

 private:
  struct Rule {
    uint16_t tag = 0;
    uint16_t permissions = 0;
    uint32_t id = 0;
  };

  // The order of the entries puts the mask, or else the group, last but one.
  size_t group_class() const { return entries_.size() - 2; }

  std::vector<Rule> entries_;
};

}  // namespace weft::volume
