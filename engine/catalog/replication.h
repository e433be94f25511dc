// What a root records of replication.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "base/bytes.h"
#include "catalog/keys.h"

namespace weft::catalog {

using PoolId = std::array<uint64_t, 2>;

// Random, so it tells snapshots apart in any pool. Those of format 2 have 0 until it is converted.
enum class SnapshotId : uint64_t {};

// A snapshot travels in two passes over the inodes that have changed. The first sets what they hold
// and takes names away. The second gives names, and erases what has none left.
enum class ReplicaPass : uint8_t { kContent, kNames };

// How far that has come. It does not depend on how either pool stores anything.
struct ReplicaPosition {
  ReplicaPass pass = ReplicaPass::kContent;
  InodeId inode{};    // All before it are done.
  uint64_t step = 0;  // Of a file's bytes, or of a directory's names that change in this pass.

  bool operator==(const ReplicaPosition&) const = default;
};

// The present tree of a replica is `base`, with the changes that lead to `target` up to `position`.
// An id of 0 stands for an empty tree, and for no target.
struct ReplicaProgress {
  SnapshotId base{};
  SnapshotId target{};
  ReplicaPosition position;

  bool operator==(const ReplicaProgress&) const = default;
};

// Only in a pool that is or was a replica.
struct Replication {
  PoolId family{};  // The pool that its first snapshot was made in.
  bool is_promoted = false;
  std::optional<ReplicaProgress> progress;  // With none, the present tree is of no use.

  bool operator==(const Replication&) const = default;
};

inline void Write(base::ByteWriter& writer, const PoolId& id) {
  for (const uint64_t word : id) writer.Fixed(word);
}

inline PoolId ReadPoolId(base::ByteReader& reader) {
  return {reader.Fixed<uint64_t>(), reader.Fixed<uint64_t>()};
}

void Write(base::ByteWriter& writer, const ReplicaProgress& progress);
void Write(base::ByteWriter& writer, const Replication& replication);
ReplicaProgress ReadReplicaProgress(base::ByteReader& reader);
Replication ReadReplication(base::ByteReader& reader);

}  // namespace weft::catalog
