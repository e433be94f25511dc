// A simulated inode. It knows what programs see, what is on the media, and the changes between.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "io/user_files.h"
#include "tests/simulator/dice.h"

namespace weft::simulator {

inline constexpr uint64_t kSectorBytes = 512;

// How much of what was not synced is on the media after a power cut.
enum class Survival : uint8_t { kNothing, kEverything, kAnything };

class Node;
using NodeRef = std::shared_ptr<Node>;
using Entries = std::map<std::string, NodeRef, std::less<>>;

class Node {
 public:
  io::FileType type = io::FileType::kFile;
  io::Identity identity;
  io::Attributes attributes;
  io::ExtendedAttributes extended;
  uint64_t links = 1;                         // The most names that it has had.
  EntryType special_type = EntryType::kFifo;  // What FileType::kOther stands for.
  uint64_t special_device = 0;
  std::vector<ByteRange> unreadable;
  int lock_holders = 0;  // -1 for an exclusive one.

  // A file's bytes, or a symlink's target.
  const std::string& content() const { return *content_; }
  const std::string& ContentPastCache() const { return changes_.empty() ? *media_ : *content_; }
  void Write(uint64_t offset, std::string bytes);
  void Resize(uint64_t size);

  // Changes the media behind the file system's back. The cache keeps the good bytes if `cached`.
  void Corrupt(std::string bytes, bool cached);

  const Entries& entries() const { return entries_; }

  // One atomic change to a directory: `from` goes, and `to` names `node`. Either may be empty.
  void Relink(const std::string& from, const std::string& to, const NodeRef& node);

  // Counts changes. Sync makes those durable that were made before the count was taken.
  uint64_t version() const { return version_; }
  void Sync(uint64_t version);

  // As in Linux, a file's changes then count as written, and no later sync writes them.
  void FailSync(Dice& dice);

  // Applies to all that is below a directory too.
  void SyncTree();
  void CutPower(Survival survival, Dice& dice);
  uint64_t UsedBytes() const;

  // A deep copy, without locks. `copies` holds the nodes that are copied already.
  static NodeRef Copy(const NodeRef& node, std::map<const Node*, NodeRef>& copies);

 private:
  // Shared until one side changes, which makes copies of a machine cheap.
  using Content = std::shared_ptr<std::string>;

  struct Change {
    uint64_t offset = 0;  // The new size, if there are no bytes.
    Content bytes;
    std::string from;
    std::string to;
    NodeRef node;
  };

  static std::string& Own(Content& content);
  static void Apply(const Change& change, Content& content);
  static void Apply(const Change& change, Entries& entries);
  void Record(Change change);
  void Persist(const Change& change);
  void PersistAnyPart(const Change& change, Dice& dice);

  Content content_ = std::make_shared<std::string>();
  Content media_ = content_;
  Entries entries_;
  Entries media_entries_;
  std::vector<Change> changes_;  // Not synced, oldest first.
  uint64_t version_ = 0;
};

}  // namespace weft::simulator
