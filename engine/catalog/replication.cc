#include "catalog/replication.h"

#include "catalog/run.h"

namespace weft::catalog {

void Write(base::ByteWriter& writer, const ReplicaProgress& progress) {
  writer.Fixed(static_cast<uint64_t>(progress.base));
  writer.Fixed(static_cast<uint64_t>(progress.target));
  writer.Varint(static_cast<uint8_t>(progress.position.pass));
  writer.Varint(static_cast<uint64_t>(progress.position.inode));
  writer.Varint(progress.position.step);
}

ReplicaProgress ReadReplicaProgress(base::ByteReader& reader) {
  return {
      SnapshotId{reader.Fixed<uint64_t>()},
      SnapshotId{reader.Fixed<uint64_t>()},
      {ReplicaPass{reader.Varint<uint8_t>(1)}, InodeId{reader.Varint(kMaxCount)}, reader.Varint()}};
}

void Write(base::ByteWriter& writer, const Replication& replication) {
  Write(writer, replication.family);
  writer.Varint(replication.is_promoted ? 1 : 0);
  if (replication.progress) Write(writer, *replication.progress);
}

Replication ReadReplication(base::ByteReader& reader) {
  Replication replication{ReadPoolId(reader), reader.Varint<uint8_t>(1) != 0};
  if (!reader.empty()) replication.progress = ReadReplicaProgress(reader);
  return replication;
}

}  // namespace weft::catalog
