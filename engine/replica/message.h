// What the two ends of a replication say to each other. docs/format.md has the bytes.
//
// The sender makes an Offer, and the receiver answers with its Standing. Each snapshot is a Begin,
// its changes and an End, which the receiver answers with Stored. The sender's last word is
// Goodbye.
#pragma once

#include <optional>
#include <string>
#include <variant>

#include "base/bytes.h"
#include "catalog/inode.h"
#include "catalog/replication.h"
#include "weft/error.h"

namespace weft::replica {

using catalog::InodeId;

namespace message {

struct Offer {
  catalog::PoolId pool{};
  catalog::PoolId family{};
};

struct Standing {
  catalog::PoolId pool{};
  bool is_encrypted = false;
  bool is_damaged = false;
  catalog::SnapshotId newest{};  // 0 with none.
  std::string newest_name;
  bool newest_predates_mend = false;
  catalog::ReplicaProgress progress;
};

// The whole digest of the receiver's newest snapshot.
struct AskDigest {};
struct Digest {
  uint64_t digest = 0;
};

struct Begin {
  catalog::ReplicaProgress progress;  // The changes start from there.
  std::string name;
  int64_t created_seconds = 0;
  bool named_by_time = false;
  InodeId next_inode{};  // The source's, so that no number is used again after a promotion.
};

// Makes it if it is new. The five that follow are about this inode.
struct SetInode {
  catalog::Inode inode;
};

struct SetAttribute {
  std::string name;
  std::optional<std::string> value;
};

struct Hole {
  ByteRange range;
};

struct Data {
  uint64_t offset = 0;
  base::ByteView bytes;  // They last until the next message is taken.
};

// Where the receiver has some bytes already.
struct Holder {
  bool in_base = false;  // Else they were sent before, for this snapshot.
  InodeId file{};
  uint64_t offset = 0;
};

struct Clone {
  ByteRange range;
  Holder from;
};

struct RemoveName {
  std::string name;
};

struct AddName {
  InodeId directory{};
  std::string name;
  InodeId inode{};
};

// It has no name left, and a directory holds none.
struct Erase {
  InodeId inode{};
};

struct End {
  uint64_t digest_change = 0;
};

struct Stored {};

struct Goodbye {
  catalog::SnapshotId gone{};  // One that the receiver has part of, and the source no longer has.
};

// In the place of an End, for a snapshot that cannot be read.
struct Abandon {};

// The receiver's last word, at any time.
struct Failure {
  ErrorCode code = ErrorCode::kIo;
  std::string text;
};

}  // namespace message

// The place in this list is the number that the stream gives the kind.
using Message = std::variant<message::Offer, message::Standing, message::AskDigest, message::Digest,
                             message::Begin, message::SetInode, message::SetAttribute,
                             message::Hole, message::Data, message::Clone, message::RemoveName,
                             message::AddName, message::Erase, message::End, message::Stored,
                             message::Goodbye, message::Failure, message::Abandon>;

void Write(base::ByteWriter& writer, const Message& message);

// It is sound only if the reader is ok() afterwards.
Message ReadMessage(base::ByteReader& reader);

// For a stream whose checksums are right, and which makes no sense.
Error Senseless(std::string_view what);

}  // namespace weft::replica
