#include "weft/snapshot.h"

#include <algorithm>

#include "api/session.h"
#include "catalog/name.h"
#include "pool/state/pool_reader.h"
#include "transfer/file_cursor.h"
#include "weft/pool.h"

namespace weft {

struct __attribute__((visibility("hidden"))) Snapshot::State {
  State(const std::string& pool_file, const Control& control)
      : session(control), view(session.context, pool::Pin(session.context, pool_file)) {}

  api::Session session;
  pool::PoolReader view;
};

struct __attribute__((visibility("hidden"))) FileReader::State {
  std::shared_ptr<Snapshot::State> snapshot;
  transfer::FileCursor cursor;
};

Snapshot Pool::Open() const {
  auto state = std::make_shared<Snapshot::State>(pool_file_, control_);
  state->view.WarnOfAbsentDisks();
  return Snapshot(std::move(state));
}

Snapshot::Snapshot(std::shared_ptr<State> state) : state_(std::move(state)) {}

uint64_t Snapshot::generation() const { return state_->view.root().commit.generation; }

bool Snapshot::IsCurrent() const { return state_->view.IsCurrent(); }

std::optional<Entry> Snapshot::Find(std::string_view name) const {
  auto record = state_->view.catalog().FindFile(catalog::NormalName(name));
  if (!record) return std::nullopt;
  return std::move(record->entry);
}

void Snapshot::List(std::string_view name, bool recursive,
                    const std::function<bool(const Entry&)>& visit) const {
  const Entry top = state_->view.GetFile(name).entry;
  if (top.type != EntryType::kDirectory) {
    visit(top);
    return;
  }
  catalog::Walker walker = state_->view.catalog().Walk(top.name, recursive);
  while (const auto record = walker.Next()) {
    state_->session.context.CheckCancelled();
    if (!visit(record->entry)) return;
  }
}

FileReader Snapshot::OpenFile(std::string_view name) const {
  return FileReader(std::make_unique<FileReader::State>(
      FileReader::State{state_, transfer::FileCursor(state_->view, name)}));
}

FileReader::FileReader(std::unique_ptr<State> state) : state_(std::move(state)) {}
FileReader::FileReader(FileReader&&) noexcept = default;
FileReader& FileReader::operator=(FileReader&&) noexcept = default;
FileReader::~FileReader() = default;

const Entry& FileReader::entry() const { return state_->cursor.entry(); }

size_t FileReader::Read(uint64_t offset, std::span<uint8_t> buffer) {
  size_t count = 0;
  while (true) {
    const std::span<const uint8_t> bytes = Borrow(offset + count, buffer.size() - count);
    if (bytes.empty()) return count;
    std::ranges::copy(bytes, buffer.subspan(count).begin());
    count += bytes.size();
  }
}

std::span<const uint8_t> FileReader::Borrow(uint64_t offset, size_t max_bytes) {
  return state_->cursor.Borrow(offset, max_bytes);
}

}  // namespace weft
