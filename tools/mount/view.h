#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "weft/pool.h"

namespace weft::mount {

using NodeId = uint64_t;
inline constexpr NodeId kRootNode = 1;

// A changing pool, as the numbered nodes that the kernel asks about. It knows nothing of FUSE.
//
// Each version of a file is a node of its own, so the kernel's page cache never mixes two. A
// snapshot holds back the space of deleted files: so only the newest is kept, and only while there
// is work, and an older one only for an open file that has since been replaced or removed.
class View {
 public:
  explicit View(Pool pool);

  // Adds a reference to the node, which Forget takes away.
  std::optional<NodeId> Lookup(NodeId parent, std::string_view part);
  void Forget(NodeId id, uint64_t references);

  const Entry& Attributes(NodeId id);
  void List(NodeId id, const std::function<void(const Entry&)>& visit);
  PoolStatus Status() const { return pool_.Status(); }

  // False if this version is no longer in the pool.
  bool Open(NodeId id);
  // `bytes` of them, less only at the end of the file. They last until the next call.
  std::span<const uint8_t> Read(NodeId id, uint64_t offset, size_t bytes);
  void Close(NodeId id);

  // Call every second or so, to let go of snapshots that are no longer needed.
  void Tidy();

 private:
  struct Node {
    Entry entry;
    uint64_t references = 0;
  };
  struct OpenFile {
    Snapshot snapshot;
    uint64_t count = 0;
  };
  struct Reader {
    NodeId id;
    FileReader file;
  };

  const Snapshot& Newest();
  bool IsIn(const Snapshot& snapshot, NodeId id) const;
  void DropReader(NodeId id);

  Pool pool_;
  std::optional<Snapshot> newest_;
  bool was_used_ = false;  // Since the last Tidy.
  NodeId next_id_ = kRootNode + 1;
  std::unordered_map<NodeId, Node> nodes_;
  std::unordered_map<std::string, NodeId> latest_by_name_;
  std::unordered_map<NodeId, OpenFile> open_files_;
  std::list<Reader> readers_;    // The most recently used first.
  std::vector<uint8_t> joined_;  // For a read that a reader does not hold in one piece.
};

}  // namespace weft::mount
