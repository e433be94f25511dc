#include "volume/acl.h"

#include <bit>

#include "base/bytes.h"

namespace weft::volume {
namespace {

constexpr uint32_t kAclVersion = 2;

// Entries come in this order.
enum AclTag : uint16_t {
  kOwnerTag = 1,
  kNamedUserTag = 2,
  kGroupTag = 4,
  kNamedGroupTag = 8,
  kMaskTag = 16,
  kOthersTag = 32,
};
constexpr unsigned kNamedTags = kNamedUserTag | kNamedGroupTag;
constexpr unsigned kRequiredTags = kOwnerTag | kGroupTag | kOthersTag;

}  // namespace

std::optional<Acl> Acl::Decode(std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  reader.Require(reader.Fixed<uint32_t>() == kAclVersion);
  Acl acl;
  unsigned seen = 0;
  while (reader.ok() && !reader.empty()) {
    const Rule rule{reader.Fixed<uint16_t>(), reader.Fixed<uint16_t>(), reader.Fixed<uint32_t>()};
    const unsigned last = std::bit_floor(seen);
    reader.Require(std::has_single_bit(rule.tag) && rule.tag <= kOthersTag &&
                   rule.permissions <= 7);
    reader.Require(rule.tag > last || (rule.tag == last && (last & kNamedTags) != 0));
    seen |= rule.tag;
    acl.entries_.push_back(rule);
  }
  reader.Require((seen & kRequiredTags) == kRequiredTags);
  reader.Require((seen & kNamedTags) == 0 || (seen & kMaskTag) != 0);
  return reader.ok() ? std::optional(std::move(acl)) : std::nullopt;
}

std::string Acl::Encode() const {
  base::ByteWriter writer;
  writer.Fixed(kAclVersion);
  for (const Rule& rule : entries_) {
    writer.Fixed(rule.tag);
    writer.Fixed(rule.permissions);
    writer.Fixed(rule.id);
  }
  return std::string(base::AsText(writer.bytes()));
}

uint32_t Acl::mode() const {
  return uint32_t{entries_.front().permissions} << 6 |
         uint32_t{entries_[group_class()].permissions} << 3 | entries_.back().permissions;
}

void Acl::SetMode(uint32_t mode) {
  entries_.front().permissions = static_cast<uint16_t>(mode >> 6 & 7);
  entries_[group_class()].permissions = static_cast<uint16_t>(mode >> 3 & 7);
  entries_.back().permissions = static_cast<uint16_t>(mode & 7);
}

}  // namespace weft::volume
