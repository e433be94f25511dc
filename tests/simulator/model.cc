#include "tests/simulator/model.h"

#include <algorithm>

#include "io/path.h"

namespace weft::simulator {
namespace {

constexpr std::string_view kHeld = ".snapshots/";

Version VersionIn(const Tree& tree, const std::string& name) {
  const auto found = tree.find(name);
  return found == tree.end() ? Version{} : found->second;
}

bool IsAmong(const std::vector<Version>& versions, const Version& version) {
  return std::any_of(versions.begin(), versions.end(),
                     [&](const Version& other) { return other.Matches(version); });
}

void Allow(std::vector<Version>& versions, const Version& version) {
  const auto is_it = [&](const Version& other) {
    return other.Matches(version) && other.details == version.details;
  };
  if (std::none_of(versions.begin(), versions.end(), is_it)) versions.push_back(version);
}

// Whether the names of `instant` are as it says, with the same links among them.
bool Shows(const Tree& seen, const Tree& instant) {
  using Scoped = std::pair<std::string, uint64_t>;  // Each snapshot has its own inodes.
  std::map<Scoped, uint64_t> forth;
  std::map<Scoped, uint64_t> back;
  return std::all_of(instant.begin(), instant.end(), [&](const auto& entry) {
    const auto& [name, expected] = entry;
    const Version found = VersionIn(seen, name);
    if (!expected.Matches(found)) return false;
    if (expected.inode == 0) return true;
    const std::string scope =
        name.starts_with(kHeld) ? name.substr(0, name.find('/', kHeld.size())) : "";
    return forth.try_emplace({scope, expected.inode}, found.inode).first->second == found.inode &&
           back.try_emplace({scope, found.inode}, expected.inode).first->second == expected.inode;
  });
}

}  // namespace

bool Details::Matches(const Details& other) const {
  return mode == other.mode && uid == other.uid && gid == other.gid &&
         attributes == other.attributes && (!mtime || !other.mtime || mtime == other.mtime);
}

bool Version::Matches(const Version& other) const {
  if (!bytes || !other.bytes) return bytes == other.bytes;
  return type == other.type && *bytes == *other.bytes &&
         (!details || !other.details || details->Matches(*other.details));
}

Tree Moved(const Tree& tree, const std::string& from, const std::string& to) {
  Tree moved;
  for (const auto& [name, version] : tree) {
    if (!from.empty() && !io::IsWithin(name, from)) continue;
    const size_t skipped = from.empty() ? 0 : std::min(name.size(), from.size() + 1);
    moved[io::Join(to, name.substr(skipped))] = version;
  }
  return moved;
}

void Model::Attempt(const Tree& changes) {
  if (!changes.empty()) instants_.clear();
  for (const auto& [name, version] : changes) {
    Allow(allowed_.try_emplace(name, 1).first->second, version);
    if (version.bytes) Allow(ever_[name], version);
  }
}

void Model::AttemptInOrder(const std::vector<Tree>& instants) {
  for (const Tree& instant : instants) Attempt(instant);
  instants_ = instants;
}

void Model::Reach(const std::vector<Tree>& instants, size_t index) {
  Acknowledge(instants[index]);
  AttemptInOrder({instants.begin() + static_cast<ptrdiff_t>(index), instants.end()});
}

void Model::Acknowledge(const Tree& changes) {
  for (const auto& [name, version] : changes) allowed_[name] = {version};
  if (!changes.empty()) instants_ = {changes};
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
    if (!IsAmong(allowed, {}) && !name.starts_with(kHeld)) names.push_back(name);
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
    throw Violation(name +
                    (version.bytes ? " is in a version that it should not be in" : " is gone"));
  }
  const auto is_seen = [&](const Tree& instant) { return Shows(seen, instant); };
  if (!instants_.empty() && std::none_of(instants_.begin(), instants_.end(), is_seen)) {
    throw Violation("the names and their links are not as they were at any one instant");
  }
}

void Model::CheckNothingInvented(const Tree& seen, const std::vector<Loss>& losses) const {
  for (const auto& entry : seen) {
    const std::string& name = entry.first;
    const auto loss = std::find_if(losses.begin(), losses.end(),
                                   [&](const Loss& other) { return other.name == name; });
    const auto matches = [&](const Version& version) {
      if (version.type != entry.second.type) return false;
      if (loss == losses.end()) return *version.bytes == *entry.second.bytes;
      std::string bytes = *version.bytes;
      for (const ByteRange& range : loss->ranges) {
        if (range.end() > bytes.size()) return false;
        // A range may span readable bytes, which are then kept or not.
        bytes.replace(range.offset, range.length, *entry.second.bytes,
                      std::min<size_t>(range.offset, entry.second.bytes->size()), range.length);
      }
      return bytes == *entry.second.bytes;
    };
    if (entry.second.type == EntryType::kDirectory && ever_.contains(name)) continue;
    const auto ever = ever_.find(name);
    if (ever == ever_.end() || std::none_of(ever->second.begin(), ever->second.end(), matches)) {
      throw Violation(name + " has bytes that were never put there");
    }
  }
}

}  // namespace weft::simulator
