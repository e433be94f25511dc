// What a pool may hold, going only by what was asked of it and what it acknowledged.
#pragma once

#include <map>
#include <memory>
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

// A file or a symlink, or with no bytes the absence of one.
struct Version {
  std::shared_ptr<const std::string> bytes;
  bool symlink = false;

  static Version Of(std::string bytes, bool symlink = false) {
    return {std::make_shared<const std::string>(std::move(bytes)), symlink};
  }
  bool operator==(const Version& other) const {
    return symlink == other.symlink &&
           (bytes && other.bytes ? *bytes == *other.bytes : bytes == other.bytes);
  }
};

using Tree = std::map<std::string, Version>;  // By full name.

class Model {
 public:
  // From now on each of these names may have its old or its new version.
  void Attempt(const Tree& changes);

  // From now on only the new one.
  void Acknowledge(const Tree& changes);

  // Takes what is seen after an acknowledged commit, which has decided all earlier attempts.
  void Settle(const Tree& seen);
  bool settled() const;

  // The names that surely exist.
  std::vector<std::string> SureNames() const;

  // Absence, for every name that may exist at or below this one.
  Tree Removal(const std::string& name) const;

  // Throws unless every name is in a state that it may be in.
  void Check(const Tree& seen) const;

  // For a pool past its fault budget, read with `salvage`. Throws unless every file is one that was
  // once put under that name, apart from the ranges that were reported as lost.
  void CheckNothingInvented(const Tree& seen, const std::vector<Loss>& losses) const;

 private:
  std::map<std::string, std::vector<Version>> allowed_;
  std::map<std::string, std::vector<Version>> ever_;
};

}  // namespace weft::simulator
