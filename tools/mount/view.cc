#include "mount/view.h"

#include <algorithm>
#include <utility>

namespace weft::mount {
namespace {

// Each may hold read-ahead buffers. Any number of files may be open.
constexpr size_t kMaxReaders = 8;

bool IsSameVersion(const Entry& a, const Entry& b) {
  if (a.type != b.type) return false;
  return a.type == EntryType::kDirectory ||
         (a.content_id == b.content_id && a.size == b.size && a.target == b.target);
}

}  // namespace

View::View(Pool pool) : pool_(std::move(pool)) {
  nodes_[kRootNode] = {.entry = {.type = EntryType::kDirectory}, .references = 1};
}

std::optional<NodeId> View::Lookup(NodeId parent, std::string_view part) {
  std::string name = nodes_.at(parent).entry.name;
  name.append(name.empty() ? "" : "/").append(part);
  if (part.size() > kMaxNamePartBytes || name.size() > kMaxNameBytes) return std::nullopt;
  std::optional<Entry> entry = Newest().Find(name);
  if (!entry) return std::nullopt;
  NodeId& id = latest_by_name_[name];
  if (id == 0 || !IsSameVersion(nodes_.at(id).entry, *entry)) id = next_id_++;
  Node& node = nodes_[id];
  node.entry = std::move(*entry);
  ++node.references;
  return id;
}

void View::Forget(NodeId id, uint64_t references) {
  const auto node = nodes_.find(id);
  if (id == kRootNode || node == nodes_.end()) return;
  node->second.references -= references;
  if (node->second.references > 0) return;
  const auto latest = latest_by_name_.find(node->second.entry.name);
  if (latest != latest_by_name_.end() && latest->second == id) latest_by_name_.erase(latest);
  nodes_.erase(node);
}

const Entry& View::Attributes(NodeId id) {
  Entry& entry = nodes_.at(id).entry;
  if (entry.type == EntryType::kDirectory) {
    std::optional<Entry> now = Newest().Find(entry.name);
    if (now && IsSameVersion(*now, entry)) entry = std::move(*now);
  }
  return entry;
}

void View::List(NodeId id, const std::function<void(const Entry&)>& visit) {
  const Snapshot& snapshot = Newest();
  if (!IsIn(snapshot, id)) return;
  snapshot.List(nodes_.at(id).entry.name, false, [&](const Entry& entry) {
    visit(entry);
    return true;
  });
}

bool View::Open(NodeId id) {
  const Snapshot& snapshot = Newest();
  if (!IsIn(snapshot, id)) return false;
  ++open_files_.try_emplace(id, OpenFile{snapshot}).first->second.count;
  return true;
}

std::span<const uint8_t> View::Read(NodeId id, uint64_t offset, size_t bytes) {
  const auto reader =
      std::find_if(readers_.begin(), readers_.end(), [&](const Reader& r) { return r.id == id; });
  if (reader != readers_.end()) {
    readers_.splice(readers_.begin(), readers_, reader);
  } else {
    if (readers_.size() == kMaxReaders) readers_.pop_back();
    readers_.push_front({id, open_files_.at(id).snapshot.OpenFile(nodes_.at(id).entry.name)});
  }
  FileReader& file = readers_.front().file;
  const std::span<const uint8_t> first = file.Borrow(offset, bytes);
  if (first.size() == bytes || offset + first.size() >= file.entry().size) return first;
  if (joined_.size() < bytes) joined_.resize(bytes);
  const std::span<uint8_t> joined = std::span(joined_).first(bytes);
  return joined.first(file.Read(offset, joined));
}

void View::Close(NodeId id) {
  if (--open_files_.at(id).count > 0) return;
  DropReader(id);
  open_files_.erase(id);
}

void View::Tidy() {
  const bool is_idle = !std::exchange(was_used_, false);
  if (open_files_.empty()) {
    if (is_idle) newest_.reset();
    return;
  }
  try {
    Newest();
  } catch (const Error&) {
    // Open files read on from their own snapshots, and the next request reports the cause.
  }
}

const Snapshot& View::Newest() {
  was_used_ = true;
  if (newest_ && newest_->IsCurrent()) return *newest_;
  newest_.reset();
  newest_ = pool_.Open();
  for (auto& [id, file] : open_files_) {
    if (!IsIn(*newest_, id)) continue;
    DropReader(id);
    file.snapshot = *newest_;
  }
  return *newest_;
}

bool View::IsIn(const Snapshot& snapshot, NodeId id) const {
  // The kernel may forget a node just before it says that the node's file is closed.
  const auto node = nodes_.find(id);
  if (node == nodes_.end()) return false;
  const std::optional<Entry> there = snapshot.Find(node->second.entry.name);
  return there && IsSameVersion(*there, node->second.entry);
}

void View::DropReader(NodeId id) {
  readers_.remove_if([&](const Reader& reader) { return reader.id == id; });
}

}  // namespace weft::mount
