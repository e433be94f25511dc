#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/number_set.h"
#include "transfer/mirror.h"
#include "transfer/number_map.h"
#include "transfer/storer.h"

namespace weft::transfer {

// Decides what to do with each name of the source: keep what is stored, link to it, or store it.
//
// Names that share an inode in the source share one in the pool, and no others do. A stored inode
// is changed in place only while it has one name.
class TreeCopier {
 public:
  TreeCopier(PutSession& session, TargetTree& targets, const SourceFilter& filter);

  void Copy(const SourceItem& top, const Target& top_target);

 private:
  bool Admit(const SourceWalk::Found& found, const Target& target);
  void CopyDirectory(SourceWalk& walk, const SourceWalk::Found& found, const Target& target);
  void CopyOther(SourceItem item, const Target& target);
  void CheckReplaceable(const SourceItem& item, const Target& target);
  bool LinkToEarlier(const SourceItem& item, const Target& target);
  bool KeepUnchanged(SourceItem& item, const Target& target);
  bool MayKeep(const Inode& stored, const Metadata& metadata);
  void Remember(const io::Details& source, InodeId stored);
  void Pass(const SourceItem& item);

  PutSession& session_;
  const PutOptions& options_;
  TargetTree& targets_;
  const SourceFilter& filter_;
  StoredCheck check_{session_};
  Leftovers leftovers_{session_, check_};
  Mirror mirror_{session_, targets_, filter_.exclusions};
  Storer storer_;
  std::vector<FolderRef> folders_;       // From the top down to the one that is being copied.
  std::map<uint64_t, NumberMap> links_;  // By device and inode of the source: the stored inode.
  base::NumberSet claimed_;              // Stored inodes with several names that have been kept.
};

}  // namespace weft::transfer
