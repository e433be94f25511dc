#pragma once

#include <array>
#include <string>

#include "catalog/tree.h"
#include "context/context.h"
#include "io/user_files.h"

namespace weft::transfer {

// What a destination may be unable to hold.
enum class Shortfall : uint8_t { kOwner, kSetId, kAcl, kExtended, kMode, kMtime, kLink };

// Gives local files the metadata of stored ones. What cannot be set is counted, and is no failure:
// the bytes matter more. No file ends up open to someone whom its stored ACL keeps out.
class Restorer {
 public:
  Restorer(Context& context, catalog::Tree& tree) : context_(context), tree_(tree) {}

  // `before` is what the subject is like now. With `may_have_acl`, it loses any that `stored`
  // lacks.
  void Restore(const io::Subject& subject, const std::string& shown_path,
               const catalog::Inode& stored, const io::Attributes& before, bool may_have_acl);

  void Note(Shortfall shortfall, const std::string& path, io::Status cause);

  // One warning for each kind, with a count.
  void Report() const;

 private:
  struct Tally {
    uint64_t count = 0;
    std::string first;
  };

  uint32_t RestoreOwner(const io::Subject& subject, const std::string& shown_path,
                        const catalog::Inode& stored, const io::Attributes& before);
  uint32_t RestoreExtended(const io::Subject& subject, const std::string& shown_path,
                           const catalog::Inode& stored, uint32_t mode);

  Context& context_;
  catalog::Tree& tree_;
  io::UserFiles& files_ = context_.files().user_files();
  std::array<Tally, static_cast<size_t>(Shortfall::kLink) + 1> tallies_;
};

}  // namespace weft::transfer
