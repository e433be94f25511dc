#pragma once

#include <functional>
#include <string>

#include "transfer/source_walk.h"
#include "transfer/target_tree.h"

namespace weft::transfer {

// Removes from the pool what the source lacks, but nothing that is excluded. `below` is a name's
// path below the top of the copy. Both calls may call PutSession::Step.
class Mirror {
 public:
  Mirror(PutSession& session, TargetTree& targets, const Exclusions& exclusions)
      : session_(session), targets_(targets), exclusions_(exclusions) {}

  // `names` are all that the source has in this directory.
  void Prune(const FolderRef& folder, const std::string& below, const NameList& names);

  // Whether a stored directory is excluded, or holds something that is.
  bool Protects(const Target& directory, const std::string& below);

 private:
  using Visitor = std::function<bool(const Target&, const std::string& below, EntryType)>;

  // Returns false if `visit` did.
  bool ForEachChild(const FolderRef& folder, const std::string& below, const Visitor& visit);

  PutSession& session_;
  TargetTree& targets_;
  const Exclusions& exclusions_;
};

}  // namespace weft::transfer
