#include "tests/simulator/model.h"

#include <algorithm>

#include "io/path.h"

namespace weft::simulator {
namespace {

Version VersionIn(const Tree& tree, const std::string& name) {
  const auto found = tree.find(name);
  return found == tree.end() ? Version{} : found->second;
}

bool IsAmong(const std::vector<Version>& versions, const Version& version) {
  return std::find(versions.begin(), versions.end(), version) != versions.end();
}

}  // namespace

void Model::Attempt(const Tree& changes) {
  for (const auto& [name, version] : changes) {
    std::vector<Version>& allowed = allowed_.try_emplace(name, 1).first->second;
    if (!IsAmong(allowed, version)) allowed.push_back(version);
    if (version.bytes) ever_[name].push_back(version);
  }
}

void Model::Acknowledge(const Tree& changes) {
  for (const auto& [name, version] : changes) allowed_[name] = {version};
}

void Model::Settle(const Tree& seen) {
  for (auto& [name, allowed] : allowed_) allowed = {VersionIn(seen, name)};
}

bool Model::settled() const {
  return std::all_of(allowed_.begin(), allowed_.end(),
                     [](const auto& entry) { return entry.second.size() == 1; });
}

std::vector<std::string> Model::SureNames() const {
  std::vector<std::string> names;
  for (const auto& [name, allowed] : allowed_) {
    if (!IsAmong(allowed, {})) names.push_back(name);
  }
  return names;
}

Tree Model::Removal(const std::string& name) const {
  Tree changes;
  for (const auto& entry : allowed_) {
    if (io::IsWithin(entry.first, name)) changes[entry.first] = {};
  }
  return changes;
}

void Model::Check(const Tree& seen) const {
  CheckNothingInvented(seen, {});
  for (const auto& [name, allowed] : allowed_) {
    const Version version = VersionIn(seen, name);
    if (IsAmong(allowed, version)) continue;
    throw Violation(name + (version.bytes ? " is back in an old version" : " is gone"));
  }
}

void Model::CheckNothingInvented(const Tree& seen, const std::vector<Loss>& losses) const {
  for (const auto& entry : seen) {
    const std::string& name = entry.first;
    const auto loss = std::find_if(losses.begin(), losses.end(),
                                   [&](const Loss& other) { return other.name == name; });
    const auto matches = [&](const Version& version) {
      if (loss == losses.end()) return version == entry.second;
      std::string bytes = *version.bytes;
      for (const ByteRange& range : loss->ranges) {
        if (range.end() > bytes.size()) return false;
        // A range may span readable bytes, which are then kept or not.
        bytes.replace(range.offset, range.length, *entry.second.bytes,
                      std::min<size_t>(range.offset, entry.second.bytes->size()), range.length);
      }
      return bytes == *entry.second.bytes;
    };
    const auto ever = ever_.find(name);
    if (ever == ever_.end() || std::none_of(ever->second.begin(), ever->second.end(), matches)) {
      throw Violation(name + " has bytes that were never put there");
    }
  }
}

}  // namespace weft::simulator
