#pragma once

#include <map>
#include <optional>
#include <string>

#include "io/user_files.h"
#include "transfer/stored_check.h"

namespace weft::transfer {

// Stands for one version of one source under one name. The ctime is in it, which no program can
// set back. The device is not, as its number may change with a reboot.
std::string ResumeKey(const std::string& name, const io::Details& source);

// The first parts of large files, which interrupted puts have left in orphans.
class Leftovers {
 public:
  Leftovers(PutSession& session, StoredCheck& check);

  // Adopts the one that this put can go on with, if any, and discards the name's others. It holds
  // all of the source up to its size. May call PutSession::Step.
  std::optional<Inode> Take(const std::string& name, const io::Details& source);

  // For a name that needs none of them.
  void Drop(const std::string& name) { Take(name, {}); }

 private:
  PutSession& session_;
  StoredCheck& check_;
  std::multimap<std::string, catalog::Orphan> orphans_;  // By the name's part of the key.
};

}  // namespace weft::transfer
