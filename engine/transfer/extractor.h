#pragma once

#include <deque>
#include <optional>
#include <set>
#include <string>

#include "base/number_set.h"
#include "catalog/paths.h"
#include "pool/state/pool_reader.h"
#include "transfer/extent_feed.h"
#include "transfer/link_paths.h"
#include "transfer/output_directory.h"
#include "transfer/restorer.h"
#include "weft/options.h"

namespace weft::transfer {

// As Loss::name.
std::string LossName(const GetOptions& options, const std::string& name);

// Writes a stored file or tree as `destination`. The pool is read ahead across files.
class Extractor {
 public:
  Extractor(pool::PoolReader& pool, catalog::Tree& tree, const catalog::NamedInode& top,
            std::string destination, const GetOptions& options);

  TransferReport Run();

 private:
  struct Item {
    catalog::NamedInode stored;
    std::string path;
    std::optional<ExtentFeed> feed;  // If its bytes seemed to be needed when it was queued.
  };
  struct Level {
    catalog::NamedInode stored;
    OutputDirectory directory;
    bool usable = false;
  };

  ByteRange RangeOf(const catalog::NamedInode& stored) const;
  uint64_t TotalBytes();
  std::optional<catalog::NamedInode> NextBelow(catalog::Walker& walker, bool reports);
  void Queue(catalog::NamedInode stored);
  void WriteAll();
  void Write(Item& item);
  io::Status Place(Item& item);
  io::Status Enter(Item& item, bool may_exist);
  void Leave();
  bool IsPoolFile(const std::string& path);
  bool IsUpToDate(const Item& item);
  io::Status WriteLink(const Item& item, const std::string& first, io::Existing existing);
  io::Status WriteFile(Item& item, io::Existing existing);
  io::Status WriteSpecial(const Item& item, io::Existing existing);
  void Written(const Item& item);
  bool InheritsAcl();
  void Fail(const std::string& message);

  pool::PoolReader& pool_;
  Context& context_;
  io::FileSystem& files_;
  catalog::Tree& tree_;
  const catalog::NamedInode& top_;
  std::string destination_;
  const GetOptions& options_;
  std::set<io::Identity> disks_;
  segment::RangeReader reader_;
  std::optional<segment::RangeReader> own_reader_;  // For a file that has no feed.
  Restorer restorer_;
  LinkPaths links_;
  base::NumberSet queued_links_;
  std::deque<Item> queue_;
  std::deque<Level> levels_;
  TransferReport report_;
};

}  // namespace weft::transfer
