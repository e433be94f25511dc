#include "tests/simulator/node.h"

#include <algorithm>

namespace weft::simulator {

std::string& Node::Own(Content& content) {
  if (content.use_count() > 1) content = std::make_shared<std::string>(*content);
  return *content;
}

void Node::Apply(const Change& change, Content& content) {
  std::string& bytes = Own(content);
  if (!change.bytes) return bytes.resize(change.offset);
  if (bytes.size() < change.offset) bytes.resize(change.offset);
  bytes.replace(change.offset, change.bytes->size(), *change.bytes);
}

void Node::Apply(const Change& change, Entries& entries) {
  entries.erase(change.from);
  if (!change.to.empty()) entries[change.to] = change.node;
}

void Node::Record(Change change) {
  if (type == io::FileType::kDirectory) {
    Apply(change, entries_);
  } else {
    Apply(change, content_);
  }
  changes_.push_back(std::move(change));
  ++version_;
}

void Node::Persist(const Change& change) {
  if (type == io::FileType::kDirectory) {
    Apply(change, media_entries_);
  } else {
    Apply(change, media_);
  }
}

void Node::Write(uint64_t offset, std::string bytes) {
  Record({.offset = offset, .bytes = std::make_shared<std::string>(std::move(bytes))});
}

void Node::Resize(uint64_t size) { Record({.offset = size}); }

void Node::Relink(const std::string& from, const std::string& to, const NodeRef& node) {
  Record({.from = from, .to = to, .node = node});
}

void Node::Corrupt(std::string bytes, bool cached) {
  Sync(version_);
  media_ = std::make_shared<std::string>(std::move(bytes));
  if (!cached) content_ = media_;
}

void Node::Sync(uint64_t version) {
  const uint64_t newer = std::min<uint64_t>(version_ - version, changes_.size());
  const auto end = changes_.end() - static_cast<ptrdiff_t>(newer);
  std::for_each(changes_.begin(), end, [&](const Change& change) { Persist(change); });
  changes_.erase(changes_.begin(), end);
}

// A write is dropped, kept, or torn: the file grows, and each sector is written or not.
void Node::PersistAnyPart(const Change& change, Dice& dice) {
  if (dice.OneIn(2)) {
    Persist(change);
  } else if (change.bytes && dice.OneIn(2)) {
    std::string& media = Own(media_);
    const uint64_t end = change.offset + change.bytes->size();
    if (media.size() < end && dice.OneIn(2)) media += dice.Bytes(end - media.size());
    if (media.size() < end) media.resize(end);
    for (uint64_t start = 0; start < change.bytes->size(); start += kSectorBytes) {
      if (dice.OneIn(2)) change.bytes->copy(&media[change.offset + start], kSectorBytes, start);
    }
  }
}

void Node::FailSync(Dice& dice) {
  if (type == io::FileType::kDirectory) return;
  for (const Change& change : changes_) PersistAnyPart(change, dice);
  changes_.clear();
}

void Node::SyncTree() {
  Sync(version_);
  for (const auto& [name, child] : entries_) child->SyncTree();
}

void Node::CutPower(Survival survival, Dice& dice) {
  for (const Change& change : changes_) {
    if (survival == Survival::kEverything) Persist(change);
    if (survival == Survival::kAnything) PersistAnyPart(change, dice);
  }
  changes_.clear();
  content_ = media_;
  entries_ = media_entries_;
  for (const auto& [name, child] : entries_) child->CutPower(survival, dice);
}

uint64_t Node::UsedBytes() const {
  uint64_t bytes = io::AlignUp(content_->size());
  for (const auto& [name, child] : entries_) bytes += child->UsedBytes();
  return bytes;
}

NodeRef Node::Copy(const NodeRef& node, std::map<const Node*, NodeRef>& copies) {
  if (!node) return nullptr;
  NodeRef& copy = copies[node.get()];
  if (copy) return copy;
  copy = std::make_shared<Node>(*node);
  copy->lock_holders = 0;
  for (auto& [name, child] : copy->entries_) child = Copy(child, copies);
  for (auto& [name, child] : copy->media_entries_) child = Copy(child, copies);
  for (Change& change : copy->changes_) change.node = Copy(change.node, copies);
  return copy;
}

}  // namespace weft::simulator
