#include "transfer/leftovers.h"

#include <fmt/format.h>

#include "base/bytes.h"
#include "codec/hash.h"

namespace weft::transfer {
namespace {

std::string NamePartOf(const std::string& key) { return key.substr(0, key.find(' ')); }

}  // namespace

std::string ResumeKey(const std::string& name, const io::Details& source) {
  const Timestamp mtime = source.attributes.mtime;
  return fmt::format("{:016x} {} {} {}.{:09} {}.{:09}", codec::Hash(base::AsBytes(name)),
                     source.identity.inode, source.size, mtime.seconds, mtime.nanoseconds,
                     source.ctime.seconds, source.ctime.nanoseconds);
}

Leftovers::Leftovers(PutSession& session, StoredCheck& check) : session_(session), check_(check) {
  if (session.options().dry_run) return;
  for (const catalog::Orphan& orphan : session.tree_writer().Resumable()) {
    orphans_.emplace(NamePartOf(orphan.resume_key), orphan);
  }
}

std::optional<Inode> Leftovers::Take(const std::string& name, const io::Details& source) {
  if (orphans_.empty()) return std::nullopt;
  const std::string key = ResumeKey(name, source);
  volume::TreeWriter& tree_writer = session_.tree_writer();
  std::optional<Inode> taken;
  while (const auto node = orphans_.extract(NamePartOf(key))) {
    const catalog::Orphan& orphan = node.mapped();
    try {
      tree_writer.Edit().Adopt(orphan);
    } catch (const FileError&) {
      continue;  // Another writer has had it since.
    }
    const Inode part = tree_writer.Edit().Get(orphan.inode);
    if (!taken && session_.options().update && !session_.options().checksum &&
        orphan.resume_key == key && part.size <= source.size && check_.IsSound(part)) {
      taken = part;
    } else {
      tree_writer.Edit().Discard(orphan.inode);
    }
  }
  return taken;
}

}  // namespace weft::transfer
