#include "transfer/output_directory.h"

#include <algorithm>

#include "base/bytes.h"
#include "codec/hash.h"
#include "io/calls.h"
#include "io/path.h"
#include "segment/output_file.h"
#include "transfer/acl.h"

namespace weft::transfer {

io::Status OutputDirectory::Make(bool may_exist) {
  io::FileSystem& files = context_.files();
  const io::Status status = files.MakeDirectory(path_, 0700);
  if (status.code != EEXIST || !may_exist) return status;
  const auto old = files.Stat(path_, io::Links::kKeep);
  is_new_ = old.value.type != io::FileType::kDirectory;
  if (!old.ok() || !is_new_) return old.status;
  const io::Status removed = files.Remove(path_);
  return removed.ok() ? files.MakeDirectory(path_, 0700) : removed;
}

io::Status OutputDirectory::Open(bool may_exist, const std::set<io::Identity>& forbidden) {
  io::UserFiles& files = context_.files().user_files();
  if (const io::Status made = Make(may_exist); !made.ok()) return made;
  const auto details = files.Describe({path_});
  if (!details.ok()) return details.status;
  details_ = details.value;
  if (forbidden.contains(details_.identity)) return {EBUSY};
  uint32_t& mode = details_.attributes.mode;
  if ((mode & 0700) != 0700 && files.SetMode({path_}, mode | 0700).ok()) mode |= 0700;

  starts_file_system_ =
      parent_ == nullptr || parent_->details_.identity.device != details_.identity.device;
  syncs_all_ = starts_file_system_ ? files.CanSyncAll(path_) : parent_->syncs_all_;
  if (!is_new_ || parent_ == nullptr || parent_->hands_down_acl_) {
    const auto extended = files.ReadExtended({path_});
    hands_down_acl_ = !extended.ok() || extended.value.contains(kDefaultAcl);
    has_acl_ = hands_down_acl_ || extended.value.contains(kAccessAcl);
  }
  return is_new_ ? io::Status{} : TakeStock();
}

io::Status OutputDirectory::TakeStock() {
  std::vector<std::string> temporaries;
  const io::Status status = context_.files().List(path_, [&](std::string_view name) {
    listed_.push_back(codec::Hash(base::AsBytes(name)));
    if (segment::IsTemporaryName(name)) temporaries.emplace_back(name);
  });
  std::ranges::sort(listed_);
  for (const std::string& name : temporaries) {
    segment::RemoveIfAbandoned(context_.files(), io::Join(path_, name));
  }
  return status;
}

bool OutputDirectory::WasListed(std::string_view name) const {
  return std::ranges::binary_search(listed_, codec::Hash(base::AsBytes(name)));
}

// A name that leads somewhere though the listing lacked it is another spelling of some entry, as on
// a file system that ignores case. That entry may give way only if it is nobody else's.
OutputDirectory::Occupant OutputDirectory::FindOccupant(
    const std::string& path, const std::function<bool(std::string_view)>& is_stored) {
  io::FileSystem& files = context_.files();
  if (is_new_) return Occupant::kNone;
  if (WasListed(io::LastPart(path))) return Occupant::kEarlier;
  const auto occupant = files.Stat(path, io::Links::kKeep);
  if (!occupant.ok()) return Occupant::kNone;
  if (!unstored_) {
    unstored_.emplace();
    for (const std::string& name : io::ListNames(files, path_).value) {
      if (!WasListed(name) || is_stored(name)) continue;
      const auto info = files.Stat(io::Join(path_, name), io::Links::kKeep);
      if (info.ok()) unstored_->insert(info.value.identity);
    }
  }
  return unstored_->erase(occupant.value.identity) != 0 ? Occupant::kEarlier : Occupant::kOther;
}

io::Status OutputDirectory::Close(const std::function<void()>& restore) {
  io::FileSystem& files = context_.files();
  if (syncs_all_ && !starts_file_system_) {
    restore();
    return {};
  }
  // The handle is taken while the directory's own mode cannot yet forbid it.
  const auto handle = files.Open(path_, {.access = io::Access::kDirectory});
  restore();
  if (!handle.ok()) return handle.status;
  const auto operation = syncs_all_ ? io::Operation::kSyncAll : io::Operation::kSync;
  return context_.Wait(io::Start(files, operation, handle.value, 0, {}, nullptr));
}

}  // namespace weft::transfer
