#include "catalog/sealing.h"

#include <fmt/format.h>

#include "catalog/keys.h"

namespace weft::catalog {
namespace {

void ForEachTableOf(StackRef& stack, const std::function<void(TableRef&)>& visit) {
  for (Run& run : stack.runs) std::ranges::for_each(run.tables, visit);
  if (stack.merge) std::ranges::for_each(stack.merge->output, visit);
}

void WriteLastKeys(base::ByteWriter& writer, StackRef stack) {
  ForEachTableOf(stack, [&](const TableRef& table) { writer.String(table.last_key); });
  if (stack.merge) writer.String(stack.merge->next_key);
}

void ReadLastKeys(base::ByteReader& reader, StackRef& stack) {
  ForEachTableOf(stack, [&](TableRef& table) {
    table.last_key = reader.String();
    table.sealed = true;
  });
  if (stack.merge) stack.merge->next_key = reader.String();
}

base::Bytes BoundTo(const Root& root) {
  base::ByteWriter writer;
  Write(writer, root.pool);
  WriteStack(writer, WithoutKeys(root.tree_stack));
  for (const uint64_t count : {root.files, root.stored_bytes, root.next_inode, root.orphans,
                               root.snapshots, root.newest_snapshot}) {
    writer.Varint(count);
  }
  if (root.replication) Write(writer, *root.replication);
  return writer.Take();
}

base::Bytes BoundTo(const SnapshotRecord& snapshot) {
  base::ByteWriter writer;
  writer.Varint(snapshot.generation);
  writer.Signed(snapshot.created.seconds);
  writer.Varint(snapshot.named_by_time ? 1 : 0);
  writer.Fixed(static_cast<uint64_t>(snapshot.id));
  WriteRuns(writer, WithoutKeys({snapshot.runs}).runs);
  return writer.Take();
}

}  // namespace

Error Tampered(std::string_view what) {
  return {ErrorCode::kMalformed, fmt::format("{} has the right checksum and is not what was "
                                             "stored; it may have been changed on purpose",
                                             what)};
}

void Seal(io::FileSystem& files, const seal::MasterKey& key, Root& root) {
  base::ByteWriter writer;
  writer.Fixed(root.log ? root.log->id : 0);
  WriteLastKeys(writer, root.tree_stack);
  root.encryption.value().box =
      key.SealBox(files, seal::Purpose::kRoot, BoundTo(root), writer.bytes());
}

// A writer with no key may close a log that is empty, but can open none.
void Unseal(const seal::MasterKey& key, Root& root) {
  Encryption& encryption = root.encryption.value();
  if (encryption.is_unsealed) return;
  const base::Bytes plain =
      key.OpenBox(seal::Purpose::kRoot, BoundTo(root), encryption.box).value_or(base::Bytes());
  base::ByteReader reader(plain);
  const auto log = reader.Fixed<uint64_t>();
  ReadLastKeys(reader, root.tree_stack);
  if (!reader.Finished() || (root.log && root.log->id != log))
    throw Tampered(RootFileName(root.commit));
  encryption.is_unsealed = true;
}

void Seal(io::FileSystem& files, const seal::MasterKey& key, SnapshotRecord& snapshot) {
  base::ByteWriter writer;
  writer.String(std::exchange(snapshot.name, {}));
  WriteLastKeys(writer, {snapshot.runs});
  snapshot.box = key.SealBox(files, seal::Purpose::kSnapshot, BoundTo(snapshot), writer.bytes());
  snapshot.runs = WithoutKeys({snapshot.runs}).runs;
}

void Unseal(const seal::MasterKey& key, SnapshotRecord& snapshot) {
  const base::Bytes plain = key.OpenBox(seal::Purpose::kSnapshot, BoundTo(snapshot), snapshot.box)
                                .value_or(base::Bytes());
  base::ByteReader reader(plain);
  snapshot.name = reader.String();
  StackRef stack{std::move(snapshot.runs)};
  ReadLastKeys(reader, stack);
  snapshot.runs = std::move(stack.runs);
  snapshot.box.clear();
  if (!reader.Finished())
    throw Tampered(fmt::format("the snapshot of generation {}", snapshot.generation));
}

}  // namespace weft::catalog
