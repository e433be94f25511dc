#include "replica/tree_builder.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/copy.h"
#include "replica/digest.h"
#include "volume/extent_steps.h"

namespace weft::replica {
namespace {

// A run that is killed loses what came since its last commit. The time between two doubles.
constexpr io::Duration kFirstCommitInterval = std::chrono::seconds(2);
constexpr io::Duration kLastCommitInterval = std::chrono::seconds(30);

void Expect(bool condition, std::string_view otherwise) {
  if (!condition) throw TreeBuilder::Contradiction{std::string(otherwise)};
}

catalog::Runs RunsOfBase(pool::PoolWriter& writer) {
  const bool is_empty =
      writer.root().replication.value().progress.value().base == catalog::SnapshotId{};
  return is_empty ? catalog::Runs() : writer.catalog().snapshots().Newest().value().runs;
}

}  // namespace

TreeBuilder::TreeBuilder(pool::PoolWriter& writer)
    : writer_(writer),
      base_(writer.store(), RunsOfBase(writer)),
      newest_snapshot_(writer.root().newest_snapshot),
      is_dirty_(true),
      last_commit_(writer.files().Now()),
      commit_interval_(kFirstCommitInterval) {}

void TreeBuilder::Resume() {
  if (writer_.has_turn()) return;
  writer_.BeginTurn();
  if (writer_.root().replication != left_ || writer_.root().newest_snapshot != newest_snapshot_) {
    throw Error(ErrorCode::kRefused,
                "another command has replicated to it, promoted it, or deleted its newest snapshot "
                "meanwhile");
  }
  writer_.Prepare();
  last_commit_ = writer_.files().Now();
}

void TreeBuilder::Commit() {
  if (subject_) editor().Put(*subject_);
  subject_.reset();
  pool::SpaceMap(writer_).RequireRoomForChanges();
  packer_ ? packer_->Commit() : writer_.Commit();
  is_dirty_ = false;
  last_commit_ = writer_.files().Now();
}

void TreeBuilder::Rest() {
  if (!writer_.has_turn()) return;
  if (is_dirty_) Commit();
  subject_.reset();
  packer_.reset();
  is_placed_ = false;
  left_ = writer_.root().replication;
  writer_.EndTurn();
}

void TreeBuilder::Checkpoint() {
  if (!writer_.has_turn()) return;
  if (writer_.ShouldYield()) return Rest();
  const bool is_time = writer_.files().Now() - last_commit_ >= commit_interval_;
  if (is_time) commit_interval_ = std::min(2 * commit_interval_, kLastCommitInterval);
  if (is_dirty_ && (is_time || (packer_ ? packer_->CommitIsDue() : writer_.HasManyChanges())))
    Commit();
}

catalog::Inode TreeBuilder::Get(InodeId id) {
  std::optional<catalog::Inode> inode = editor().tree().Find(id);
  Expect(inode.has_value(), "an inode is missing");
  return std::move(*inode);
}

void TreeBuilder::Deselect() {
  Resume();
  if (subject_) editor().Put(*subject_);
  subject_.reset();
  selected_.reset();
  is_placed_ = false;
  is_dirty_ = true;
}

void TreeBuilder::Select(InodeId id) {
  if (selected_ != id) Deselect();
  selected_ = id;
}

// Another writer may have moved its bytes, so it is read anew after each commit.
catalog::Inode& TreeBuilder::Subject() {
  Expect(selected_.has_value(), "a change is about no inode");
  Resume();
  if (!subject_) subject_ = Get(*selected_);
  is_dirty_ = true;
  return *subject_;
}

catalog::Inode& TreeBuilder::SubjectFile(ByteRange range) {
  catalog::Inode& file = Subject();
  Expect(file.type == EntryType::kFile && range.end() <= file.size, "bytes lie outside a file");
  return file;
}

// In steps, since the range may be in very many pieces.
void TreeBuilder::Punch(ByteRange range) {
  const size_t most = volume::ExtentsPerStep(writer_.context().limits());
  while (range.length != 0 && Subject().data_bytes != 0) {
    const ByteRange part = volume::FirstStep(editor().tree(), Subject(), range, most);
    editor().Punch(Subject(), part);
    range = {part.end(), range.end() - part.end()};
    if (range.length != 0) Checkpoint();
  }
}

void TreeBuilder::Apply(const message::SetInode& change) {
  const InodeId id = change.inode.id;
  Deselect();
  selected_ = id;
  if (position().pass != catalog::ReplicaPass::kContent || position().inode != id)
    position() = {.inode = id};
  uint64_t& next_inode = writer_.root().next_inode;
  next_inode = std::max(next_inode, catalog::Serial(id) + 1);

  catalog::Inode inode = Portable(change.inode);
  inode.links = 0;
  subject_ = editor().tree().Find(id);
  if (subject_) {
    Expect(subject_->type == inode.type, "an inode changes its type");
    if (subject_->size > inode.size) Punch({inode.size, subject_->size - inode.size});
    catalog::Inode& old = Subject();
    inode.links = old.links;
    inode.parent = old.parent;
    inode.data_bytes = old.data_bytes;
    inode.counted_bytes = old.counted_bytes;
    inode.attribute_list_bytes = old.attribute_list_bytes;
    inode.spilled = old.spilled;
    inode.extents = std::move(old.extents);
  }
  subject_ = std::move(inode);
}

void TreeBuilder::Apply(const message::SetAttribute& change) {
  catalog::Inode& inode = Subject();
  editor().SetAttribute(inode, change.name, change.value);
  Expect(inode.attribute_list_bytes <= kMaxAttributeListBytes, "an inode has too many attributes");
}

void TreeBuilder::Apply(const message::Hole& change) {
  SubjectFile(change.range);
  Punch(change.range);
  position().step = change.range.end();
}

// What has come is kept when the replica turns out to be full.
pool::Packer& TreeBuilder::PackerWithRoom() {
  if (!packer_) {
    pool::RequireWritable(writer_, writer_.root().disks_to_write(),
                          "; or lower the replica's min-parity with `weft set`");
    packer_.emplace(writer_, pool::PackOptions{});
  }
  if (!std::exchange(is_placed_, true)) {
    packer_->SpreadFor(Subject().size);
    packer_->AlignFor(Subject().size);
  }
  if (!packer_->HasRoom() && packer_->has_uncommitted()) Commit();
  return *packer_;
}

void TreeBuilder::Apply(const message::Data& change) {
  SubjectFile({change.offset, change.bytes.size()});
  uint64_t offset = change.offset;
  for (base::ByteView rest = change.bytes; !rest.empty();) {
    pool::Packer& packer = PackerWithRoom();
    const std::span<uint8_t> room = packer.Room();
    const size_t count = std::min(rest.size(), room.size());
    base::Copy(rest.first(count), room.data());
    std::vector<catalog::FileExtent> extents;
    packer.Append(count, offset, extents);
    editor().SetExtent(Subject(), extents.front());
    rest = rest.subspan(count);
    position().step = offset += count;
  }
}

void TreeBuilder::Apply(const message::Clone& change) {
  const size_t most = volume::ExtentsPerStep(writer_.context().limits());
  SubjectFile(change.range);
  Punch(change.range);
  catalog::InodeTree base(base_);
  for (uint64_t done = 0; done < change.range.length;) {
    if (done != 0) Checkpoint();
    catalog::Inode& file = Subject();
    catalog::Tree& tree = change.from.in_base ? base : editor().tree();
    const bool is_itself = !change.from.in_base && change.from.file == file.id;
    const std::optional<catalog::Inode> holder = is_itself ? file : tree.Find(change.from.file);
    Expect(holder && holder->type == EntryType::kFile, "a clone is of no file");
    const ByteRange part = volume::FirstStep(
        tree, *holder, {change.from.offset + done, change.range.length - done}, most);
    uint64_t bytes = 0;
    for (catalog::FileExtent extent : tree.Extents(*holder, part)) {
      extent.offset = change.range.offset + (extent.offset - change.from.offset);
      editor().SetExtent(file, extent);
      if (!change.from.in_base) editor().NoteCloned(extent.stored);
      bytes += extent.length();
    }
    Expect(bytes == part.length, "a clone is of a hole");
    done += part.length;
    position().step = change.range.offset + done;
  }
}

void TreeBuilder::Apply(const message::RemoveName& change) {
  catalog::Inode& directory = Subject();
  const std::optional<catalog::Child> name = editor().tree().LookUp(directory.id, change.name);
  Expect(name.has_value(), "a name is missing");
  catalog::Inode child = Get(name->inode);
  editor().Unlink(directory, change.name, child);
  editor().Put(child);
  ++position().step;
}

// A directory with no name counts no links, so they are counted when it gets one.
void TreeBuilder::Apply(const message::AddName& change) {
  Select(change.directory);
  catalog::Inode& directory = Subject();
  Expect(change.inode != directory.id && change.inode != catalog::kRootInode,
         "a directory holds itself");
  catalog::Inode child = Get(change.inode);
  Expect(directory.is_directory() && !editor().tree().LookUp(directory.id, change.name),
         "a name is taken");
  Expect(!child.is_directory() || child.links == 0, "a directory has two names");
  editor().Link(directory, change.name, child);
  if (child.is_directory()) {
    editor().tree().List(child.id, {}, [&](const catalog::Child& below) {
      child.links += below.type == EntryType::kDirectory ? 1U : 0U;
      return true;
    });
  }
  editor().Put(child);
  const bool goes_on =
      position().pass == catalog::ReplicaPass::kNames && position().inode == directory.id;
  position() = {catalog::ReplicaPass::kNames, directory.id, goes_on ? position().step + 1 : 1};
}

void TreeBuilder::Apply(const message::Erase& change) {
  Select(change.inode);
  Expect(Subject().links == 0 && editor().tree().IsEmpty(change.inode),
         "an inode that goes is still in use");
  position() = {catalog::ReplicaPass::kNames, change.inode, 0};
  Punch({0, Subject().size});
  editor().Erase(Subject());
  subject_.reset();
  selected_.reset();
  position().step = 1;
}

}  // namespace weft::replica
