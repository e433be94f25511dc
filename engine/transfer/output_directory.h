#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "context/context.h"
#include "io/user_files.h"

namespace weft::transfer {

// A local directory that get writes into. It is one that get has made, or has seen to be no
// symlink, so nothing lands outside the destination.
class OutputDirectory {
 public:
  enum class Occupant : uint8_t {
    kNone,
    kEarlier,  // It was there before, and stands for no other stored name.
    kOther,    // The file system takes two stored names for one.
  };

  // `parent` is null for the top of the tree, and else outlives this.
  OutputDirectory(Context& context, std::string path, const OutputDirectory* parent)
      : context_(context), path_(std::move(path)), parent_(parent) {}

  const std::string& path() const { return path_; }

  // Makes it, or with `may_exist` takes what is there and removes what killed runs have left in it.
  // EBUSY if it is among `forbidden`.
  io::Status Open(bool may_exist, const std::set<io::Identity>& forbidden);

  // What has this name. In a new directory it makes no call, and EEXIST means kOther.
  Occupant FindOccupant(const std::string& path,
                        const std::function<bool(std::string_view name)>& is_stored);

  const io::Attributes& as_opened() const { return details_.attributes; }
  bool is_new() const { return is_new_; }

  // Whether it has an ACL, and whether new files in it get one.
  bool has_acl() const { return has_acl_; }
  bool hands_down_acl() const { return hands_down_acl_; }

  // If not, each file has to be synced by itself.
  bool syncs_all() const { return syncs_all_; }

  // Calls `restore` for its metadata, and makes it durable unless a directory above will.
  io::Status Close(const std::function<void()>& restore);

 private:
  io::Status Make(bool may_exist);
  io::Status TakeStock();
  bool WasListed(std::string_view name) const;

  Context& context_;
  std::string path_;
  const OutputDirectory* parent_;
  io::Details details_;
  bool is_new_ = true;
  bool has_acl_ = false;
  bool hands_down_acl_ = false;
  bool starts_file_system_ = false;
  bool syncs_all_ = false;
  std::vector<uint64_t> listed_;  // Hashes of the names that it had at first, sorted.
  std::optional<std::set<io::Identity>> unstored_;  // Those of them that the pool lacks.
};

}  // namespace weft::transfer
