#include "weft/snapshot.h"

#include <unistd.h>

#include <algorithm>
#include <tuple>

#include "api/session.h"
#include "base/copy.h"
#include "pool/state/pool_reader.h"
#include "volume/file_cursor.h"
#include "volume/snapshots.h"
#include "weft/pool.h"

namespace weft {

struct __attribute__((visibility("hidden"))) Snapshot::State {
  State(const std::string& pool_file, const Control& control, std::string_view name)
      : session(control),
        pool(session.context, pool::Pin(session.context, pool_file, pool::Await::kEnough)),
        tree(pool, name) {}

  // A child of a fork shares the parent's ring, and has none of its threads. So it may neither use
  // the state nor destroy it.
  bool is_inherited() const { return getpid() != owner; }

  State& Checked() {
    if (!is_inherited()) return *this;
    throw Error(ErrorCode::kInvalidArgument,
                "this was opened before a fork, and only the parent can use it; open it again");
  }

  pid_t owner = getpid();
  api::Session session;
  pool::PoolReader pool;
  volume::ChosenTree tree;
};

struct __attribute__((visibility("hidden"))) FileReader::State {
  std::shared_ptr<Snapshot::State> snapshot;
  volume::FileCursor cursor;
};

Snapshot Pool::Open() const { return Open({}); }

Snapshot Pool::Open(std::string_view snapshot) const {
  const auto destroy = [](Snapshot::State* state) {
    if (!state->is_inherited()) delete state;
  };
  std::shared_ptr<Snapshot::State> state(new Snapshot::State(pool_file_, control_, snapshot),
                                         destroy);
  state->pool.WarnOfAbsentDisks();
  return Snapshot(std::move(state));
}

Snapshot::Snapshot(std::shared_ptr<State> state) : state_(std::move(state)) {}

uint64_t Snapshot::generation() const { return state_->Checked().pool.root().commit.generation; }

bool Snapshot::IsCurrent() const { return state_->Checked().pool.IsCurrent(); }

std::optional<Entry> Snapshot::Find(std::string_view name) const {
  auto found = catalog::FindByName(*state_->Checked().tree, name);
  if (!found) return std::nullopt;
  return ToEntry(found->inode, std::move(found->name));
}

void Snapshot::List(std::string_view name, bool recursive,
                    const std::function<bool(const Entry&)>& visit) const {
  const catalog::NamedInode top = catalog::GetByName(*state_->Checked().tree, name);
  if (!top.inode.is_directory()) {
    visit(ToEntry(top.inode, top.name));
    return;
  }
  catalog::Walker walker(*state_->tree, top, recursive);
  while (auto next = walker.Next()) {
    state_->session.context.CheckCancelled();
    if (!visit(ToEntry(next->inode, std::move(next->name)))) return;
  }
}

FileReader Snapshot::OpenFile(std::string_view name) const {
  catalog::Tree& tree = *state_->Checked().tree;
  return FileReader(std::make_unique<FileReader::State>(FileReader::State{
      state_, volume::FileCursor(state_->pool, tree, volume::GetRegularFile(tree, name))}));
}

FileReader::FileReader(std::unique_ptr<State> state) : state_(std::move(state)) {}
FileReader::FileReader(FileReader&&) noexcept = default;

FileReader& FileReader::operator=(FileReader&& other) noexcept {
  FileReader taken(std::move(other));
  state_.swap(taken.state_);
  return *this;
}

FileReader::~FileReader() {
  if (state_ && state_->snapshot->is_inherited()) std::ignore = state_.release();
}

const Entry& FileReader::entry() const { return state_->cursor.entry(); }

size_t FileReader::Read(uint64_t offset, std::span<uint8_t> buffer) {
  size_t count = 0;
  while (true) {
    const std::span<const uint8_t> bytes = Borrow(offset + count, buffer.size() - count);
    if (bytes.empty()) return count;
    base::Copy(bytes, buffer.subspan(count).data());
    count += bytes.size();
  }
}

std::span<const uint8_t> FileReader::Borrow(uint64_t offset, size_t max_bytes) {
  state_->snapshot->Checked();
  return state_->cursor.Borrow(offset, max_bytes);
}

}  // namespace weft
