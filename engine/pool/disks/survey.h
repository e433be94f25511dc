// Finds out which disks of a pool are here, and which generation holds.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "context/context.h"
#include "pool/disks/disk.h"
#include "pool/disks/pool_file.h"

namespace weft::pool {

struct FoundLog;

struct Survey {
  PoolFile file;

  // One for each path of the pool file, in its order, then one for each member that has no path.
  std::deque<Disk> disks;

  std::optional<catalog::Root> root;    // The winner, if any root can be read.
  std::shared_ptr<const FoundLog> log;  // What a reader has found in the log that it names.
  seal::MasterKeyRef key;               // Of an encrypted pool, once it has been unlocked.
};

// The first step, which reads only labels.
Survey ProbeAll(io::FileSystem& files, PoolFile file);

// The second step. Throws kFork.
void Elect(io::FileSystem& files, Survey& survey);

// From any disk that has a good copy.
std::optional<catalog::Root> ReadRoot(io::FileSystem& files, const Survey& survey,
                                      catalog::CommitRef commit);

// Whether a disk carries this pool's label; it need not be a member.
bool IsLabelled(const Survey& survey, const Disk& disk);

// Whether it has the label and does not count: a former member, or a copy. Nothing is written to
// it, and its shard files are read where a stripe would otherwise be lost.
bool IsFallback(const Survey& survey, const Disk& disk);

// Whether enough disks are here to prove that this root is the latest.
bool HasQuorum(const Survey& survey, const catalog::Root& root);

// Whether a reader may go on without the disks that were late: the others have all the data, and
// the late ones are too few to have taken a commit by themselves.
bool HasEnoughAnswers(const Survey& survey);

// "d2 (missing), d5 (failing)": the members that cannot be written, or else the paths.
std::string DescribeAbsent(const Survey& survey);

// What to do about them.
std::string AdviceOnAbsent(const Survey& survey);

}  // namespace weft::pool
