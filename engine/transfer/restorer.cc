#include "transfer/restorer.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include "transfer/acl.h"

namespace weft::transfer {
namespace {

std::string CountFiles(uint64_t count) {
  return fmt::format("{} file{}", count, count == 1 ? "" : "s");
}

}  // namespace

void Restorer::Note(Shortfall shortfall, const std::string& path, io::Status cause) {
  Tally& tally = tallies_.at(static_cast<size_t>(shortfall));
  if (tally.count++ != 0) return;
  tally.first =
      fmt::format("{}: {}", path, cause.ok() ? "the file system changes it" : cause.Message());
}

void Restorer::Report() const {
  const auto tally = [&](Shortfall kind) { return tallies_.at(static_cast<size_t>(kind)); };
  const auto say = [&](Shortfall kind, std::string_view what, std::string_view outcome) {
    if (tally(kind).count == 0) return;
    context_.Warn(fmt::format("cannot restore the {} of {}{}; the first is {}", what,
                              CountFiles(tally(kind).count), outcome, tally(kind).first));
  };
  const uint64_t set_id = tally(Shortfall::kSetId).count;
  say(Shortfall::kOwner, "owner",
      set_id == 0 ? "" : fmt::format(", so setuid or setgid is left off {}", CountFiles(set_id)));
  say(Shortfall::kAcl, "ACL", ", so the mode is narrowed to let nobody else in");
  say(Shortfall::kExtended, "extended attributes", "");
  say(Shortfall::kMode, "mode", "");
  say(Shortfall::kMtime, "exact mtime", "");
  say(Shortfall::kLink, "hard links", ", so each is a copy");
}

// Gives the mode, less the set-id bits that would now stand for someone else.
uint32_t Restorer::RestoreOwner(const io::Subject& subject, const std::string& shown_path,
                                const catalog::Inode& stored, const io::Attributes& before) {
  if (before.uid == stored.uid && before.gid == stored.gid) return stored.mode;
  const io::Status status = files_.SetOwner(subject, stored.uid, stored.gid);
  if (!status.ok()) {
    files_.SetOwner(subject, UINT32_MAX, stored.gid);
    files_.SetOwner(subject, stored.uid, UINT32_MAX);
  }
  const auto after = files_.Describe(subject);
  const bool has_user = after.ok() && after.value.attributes.uid == stored.uid;
  const bool has_group = after.ok() && after.value.attributes.gid == stored.gid;
  if (!has_user || !has_group) Note(Shortfall::kOwner, shown_path, status);
  const uint32_t mode = stored.mode & ~((has_user ? 0U : S_ISUID) | (has_group ? 0U : S_ISGID));
  if (mode != stored.mode) Note(Shortfall::kSetId, shown_path, status);
  return mode;
}

// Gives the mode that is safe with what could be set. The ACL comes last, since it may take away
// the permission to set the others.
uint32_t Restorer::RestoreExtended(const io::Subject& subject, const std::string& shown_path,
                                   const catalog::Inode& stored, uint32_t mode) {
  std::optional<std::string> acl;
  io::Status acl_status;
  io::Status other_status;
  tree_.ForEachAttribute(stored, [&](std::string_view name, std::string_view value) {
    if (name == kAccessAcl) {
      acl = value;
    } else if (const io::Status set = files_.SetExtended(subject, std::string(name), value);
               !set.ok()) {
      (name == kDefaultAcl ? acl_status : other_status) = set;
    }
    return true;
  });
  if (const io::Status set = acl ? files_.SetExtended(subject, kAccessAcl, acl) : io::Status();
      !set.ok()) {
    acl_status = set;
    mode = ModeWithoutAcl(mode, *acl);
  }
  if (!acl_status.ok()) Note(Shortfall::kAcl, shown_path, acl_status);
  if (!other_status.ok()) Note(Shortfall::kExtended, shown_path, other_status);
  return mode;
}

// The owner comes first, because changing it clears the set-id bits and a file's capabilities.
void Restorer::Restore(const io::Subject& subject, const std::string& shown_path,
                       const catalog::Inode& stored, const io::Attributes& before,
                       bool may_have_acl) {
  const bool has_mode = stored.type != EntryType::kSymlink;
  uint32_t mode = RestoreOwner(subject, shown_path, stored, before);
  if (may_have_acl && has_mode) {
    io::Status removed = files_.SetExtended(subject, kAccessAcl, std::nullopt);
    if (removed.ok() && stored.is_directory()) {
      removed = files_.SetExtended(subject, kDefaultAcl, std::nullopt);
    }
    if (!removed.ok()) {
      Note(Shortfall::kAcl, shown_path, removed);
      mode &= ~070U;  // The mask of the ACL that stays.
    }
  }
  const bool has_extended = stored.attribute_list_bytes != 0;
  if (has_extended) mode = RestoreExtended(subject, shown_path, stored, mode);
  io::Status moded;
  if (has_mode && (has_extended || mode != before.mode || mode > 0777)) {
    moded = files_.SetMode(subject, mode);
  }
  const io::Status timed = files_.SetMtime(subject, stored.mtime);

  // Some file systems report success, and keep something else.
  const auto [status, after] = files_.Describe(subject);
  if (has_mode && (!status.ok() || after.attributes.mode != mode)) {
    Note(Shortfall::kMode, shown_path, status.ok() ? moded : status);
  }
  if (!status.ok() || after.attributes.mtime != stored.mtime) {
    Note(Shortfall::kMtime, shown_path, status.ok() ? timed : status);
  }
}

}  // namespace weft::transfer
