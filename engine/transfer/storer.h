#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>

#include "transfer/leftovers.h"
#include "transfer/source_walk.h"
#include "transfer/upload.h"

namespace weft::transfer {

// Both report a failure, and then give nothing. The second waits for a lease to break, without the
// turn, and then looks at the item again.
std::optional<Metadata> ReadMetadata(PutSession& session, const SourceItem& item,
                                     io::File* file = nullptr);
io::FileRef OpenSource(PutSession& session, SourceItem& item, io::Cache cache);

// Stores regular files one after another, with the reads of many in flight. A file gets its name
// only if all of it was read, and those bytes did not change meanwhile.
class Storer {
 public:
  using Listener = std::function<void(const io::Details& source, InodeId stored)>;

  Storer(PutSession& session, TargetTree& targets, StoredCheck& check, Leftovers& leftovers,
         Listener on_stored);

  void Store(SourceItem item, Target target);

  // Whether this file is on its way, under any name.
  bool IsBusyWith(io::Identity source) const;

  // Returns once every file is stored or has failed.
  void Drain();

 private:
  struct Reading {
    SourceItem item;
    Target target;
    io::FileRef file;
    Upload upload;
    std::deque<std::pair<io::RequestRef, size_t>> reads;
    std::string problem;
    bool all_submitted = false;
  };

  void Read(Reading& reading, uint64_t start);
  void ReadRun(Reading& reading, ByteRange run);
  void Reap(Reading& reading, bool wait);
  void Save(Reading& reading);
  void FinishReads(size_t max_reading);
  void ConcludeGrown();
  void Conclude(Reading& reading);

  PutSession& session_;
  TargetTree& targets_;
  StoredCheck& check_;
  Leftovers& leftovers_;
  Listener on_stored_;
  std::deque<Reading> reading_;
  std::deque<Reading> grown_;  // Read and saved. They are longer now, as a log is.
};

}  // namespace weft::transfer
