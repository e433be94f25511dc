#include "transfer/acl.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include "base/bytes.h"

namespace weft::transfer {

uint32_t ModeWithoutAcl(uint32_t mode, std::string_view acl) {
  const uint32_t owner_only = mode & ~077U;
  const uint32_t mask = mode >> 3 & 7;
  uint32_t group = mask;
  uint32_t others = mode & 7;
  base::ByteReader reader(base::AsBytes(acl));
  if (reader.Fixed<uint32_t>() != POSIX_ACL_XATTR_VERSION) return owner_only;
  while (reader.ok() && !reader.empty()) {
    const auto tag = reader.Fixed<uint16_t>();
    const uint32_t granted = reader.Fixed<uint16_t>() & mask;
    reader.Fixed<uint32_t>();
    // A named user may be in the file's group or not. One of a named group who is also in the
    // file's group has the rights of both.
    if (tag == ACL_USER || tag == ACL_GROUP_OBJ) group &= granted;
    if (tag == ACL_USER || tag == ACL_GROUP) others &= granted;
  }
  return reader.ok() ? owner_only | group << 3 | others : owner_only;
}

}  // namespace weft::transfer
