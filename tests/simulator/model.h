// What a pool may hold, going only by what was asked of it and what it acknowledged.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "weft/reports.h"

namespace weft::simulator {

// A broken promise.
class Violation : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct Details {
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  std::optional<Timestamp> mtime;  // Any, if a mount has set it to the present time.
  std::map<std::string, std::string> attributes;

  bool Matches(const Details& other) const;
  bool operator==(const Details&) const = default;
};

// What a name stands for, or with no bytes its absence. A symlink's bytes are its target.
struct Version {
  std::shared_ptr<const std::string> bytes;
  EntryType type = EntryType::kFile;
  std::optional<Details> details;  // Any, if the test does not know them.

  // Within one tree, names with the same number are hard links, and names with different ones are
  // not. 0 says nothing.
  uint64_t inode = 0;

  static Version Of(std::string bytes, EntryType type = EntryType::kFile) {
    return {std::make_shared<const std::string>(std::move(bytes)), type};
  }
  bool Matches(const Version& other) const;
};

// By full name. What a snapshot holds is below ".snapshots/NAME".
using Tree = std::map<std::string, Version>;

// The part at or below one name, under another.
Tree Moved(const Tree& tree, const std::string& from, const std::string& to);

class Model {
 public:
  // From now on each of these names may have its old or its new version.
  void Attempt(const Tree& changes);

  // The same for changes that are atomic: together, these names are as in one of the instants. Each
  // has the same names, and the first is how they are now.
  void AttemptInOrder(const std::vector<Tree>& instants);

  // From now on not as in an earlier instant than this.
  void Reach(const std::vector<Tree>& instants, size_t index);

  // From now on only the new version.
  void Acknowledge(const Tree& changes);

  // Takes what is seen after an acknowledged commit, which has decided all earlier attempts.
  void Settle(const Tree& seen);
  bool settled() const;

  // The names that surely exist, outside snapshots.
  std::vector<std::string> SureNames() const;

  // Absence, for every name that may exist at or below this one.
  Tree Removal(const std::string& name) const;

  // Throws unless every name is in a state that it may be in.
  void Check(const Tree& seen) const;

  // For a pool past its fault budget, read with `salvage`. Throws unless every file has bytes that
  // were once put under that name, apart from the ranges that were reported as lost.
  void CheckNothingInvented(const Tree& seen, const std::vector<Loss>& losses) const;

 private:
  std::map<std::string, std::vector<Version>> allowed_;
  std::map<std::string, std::vector<Version>> ever_;
  std::vector<Tree> instants_;  // Of the latest changes, if they were atomic or acknowledged.
};

}  // namespace weft::simulator
