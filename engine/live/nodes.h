#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "live/shared.h"

namespace weft::live {

// `view` shows the instant. Another writer erases a file that has no name bit by bit, which would
// read as holes, so such a file is found only if this mount has made it so.
std::optional<Located> Find(View& view, const Instant& instant, NodeId node, bool is_own_orphan);

// One instant as numbered nodes: the present tree, and the snapshots under `.snapshots`. A node
// that is gone throws ESTALE.
class Nodes {
 public:
  Nodes(Shared& shared, Lane& lane, InstantRef instant);

  const Instant& instant() const { return *instant_; }
  pool::OpenPool& pool() { return lane_.latest.pool(); }

  // Throws EROFS for the directory of snapshots, which has no inode.
  Located Locate(NodeId node);

  // Null unless that is what Locate has found.
  RemovedFile* removed() const { return removed_.get(); }

  // For an inode of the latest instant.
  Entry Show(const catalog::Inode& inode, uint64_t snapshot, std::string_view name = {});

  Entry Stat(NodeId node);

  // Also takes "." and "..".
  std::optional<Entry> LookUp(NodeId directory, std::string_view name);
  void List(NodeId directory, std::string_view after,
            const std::function<bool(const Entry&)>& visit);

 private:
  bool shows_snapshots() const;
  Entry Describe(const catalog::Inode& inode, NodeId node, uint64_t snapshot) const;
  Located LocateDirectory(NodeId node);
  NodeId ParentOf(NodeId directory);
  Entry ShowSnapshot(const catalog::SnapshotRecord& record);

  Shared& shared_;
  Lane& lane_;
  InstantRef instant_;
  InstantRef fallback_;
  std::shared_ptr<RemovedFile> removed_;
};

}  // namespace weft::live
