#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "catalog/paths.h"
#include "transfer/source_walk.h"
#include "volume/volume.h"
#include "weft/options.h"

namespace weft::transfer {

// Throws kRefused unless something of this type may take the name: it must not put a file in the
// place of a directory, nor the reverse.
void CheckName(catalog::Tree& tree, const std::string& name, EntryType type);

EntryType TypeOf(const io::FileInfo& info);

// Stores files one after another, with the reads of many in flight. A file enters the catalog only
// if all of it was read and it did not change meanwhile.
class Storer {
 public:
  Storer(pool::PoolWriter& writer, const PutOptions& options);

  // Makes the missing directories above a name.
  void MakeParents(const std::string& name, const io::Attributes& like);

  // False if it could not be stored, which is reported.
  bool Store(const SourceItem& item, const std::string& name);
  void StoreStream(const ByteSource& source, const std::string& name, const io::Attributes& like);

  void Fail(const std::string& message);
  TransferReport Finish();

  // What commits have made durable so far.
  uint64_t committed_files() const { return committed_files_; }

 private:
  struct Reading {
    catalog::NamedInode record;
    SourceItem item;
    io::FileRef file;
    std::deque<std::pair<io::RequestRef, size_t>> reads;
    std::string problem;
  };

  bool IsUnchanged(const catalog::NamedInode& record);
  void Read(Reading& reading);
  void Reap(Reading& reading, bool wait);
  void FinishReads(size_t max_reading);
  void SetAttributes(const catalog::Inode& old, const catalog::Inode& like);
  void Put(const catalog::NamedInode& record);
  void Commit();

  pool::PoolWriter& writer_;
  Context& context_;
  const PutOptions& options_;
  volume::Volume volume_;
  pool::Packer& packer_;
  std::set<segment::SegmentId> damaged_;
  std::deque<Reading> reading_;
  TransferReport report_;
  uint64_t committed_files_ = 0;
};

}  // namespace weft::transfer
