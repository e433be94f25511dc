#include "mount/kernel_inodes.h"

#include <algorithm>
#include <utility>

namespace weft::mount {
namespace {

// Linux writes a dirty page back after about half a minute.
constexpr auto kLongestDirty = std::chrono::seconds(60);

}  // namespace

KernelInodes::Pages* KernelInodes::PagesOf(NodeId node) {
  const auto inode = inodes_.find(node);
  return inode == inodes_.end() ? nullptr : inode->second.pages.get();
}

void KernelInodes::Remember(NodeId node) {
  const std::lock_guard lock(mutex_);
  ++inodes_[node].lookups;
}

bool KernelInodes::Forget(NodeId node, uint64_t count) {
  const std::lock_guard lock(mutex_);
  const auto inode = inodes_.find(node);
  if (inode == inodes_.end()) return true;
  inode->second.lookups -= std::min(count, inode->second.lookups);
  if (inode->second.lookups != 0) return false;
  inodes_.erase(inode);
  return true;
}

bool KernelInodes::Open(const Entry& file, bool mappable) {
  const std::lock_guard lock(mutex_);
  Inode& inode = inodes_[file.inode];
  if (!inode.pages)
    inode.pages = std::make_unique<Pages>(Pages{.any = inode.content_id.has_value()});
  Pages& pages = *inode.pages;
  pages.mappable_opens += mappable ? 1 : 0;
  const bool is_first = pages.opens++ == 0;
  const bool changed = is_first && inode.content_id.value_or(file.content_id) != file.content_id;
  const bool drops = std::exchange(pages.wrong, false) || changed;
  pages.doubtful = pages.doubtful || drops;
  return !drops;
}

void KernelInodes::Close(NodeId node, bool mappable, const Entry* file) {
  const std::lock_guard lock(mutex_);
  Pages* pages = PagesOf(node);
  if (pages == nullptr) return;
  pages->mappable_opens -= mappable ? 1 : 0;
  if (--pages->opens != 0) return;
  Inode& inode = inodes_.at(node);
  pages->set_mtime.reset();
  pages->wrong = pages->wrong || file == nullptr;
  if (file != nullptr && pages->any) inode.content_id = file->content_id;
  if (!pages->wrong && (pages->read.empty() || file->data_bytes == file->size)) inode.pages.reset();
}

void KernelInodes::NoteWrongPages(NodeId node) {
  const std::lock_guard lock(mutex_);
  if (Pages* pages = PagesOf(node)) pages->wrong = pages->doubtful = true;
}

bool KernelInodes::TakeDoubt(NodeId node) {
  const std::lock_guard lock(mutex_);
  Pages* pages = PagesOf(node);
  return pages != nullptr && std::exchange(pages->doubtful, false);
}

void KernelInodes::NoteRead(NodeId node, ByteRange range) {
  const std::lock_guard lock(mutex_);
  if (Pages* pages = PagesOf(node)) {
    pages->any = true;
    pages->read.Add(range);
  }
}

void KernelInodes::NotePunch(NodeId node, ByteRange range) {
  const std::lock_guard lock(mutex_);
  Pages* pages = PagesOf(node);
  if (pages == nullptr || !pages->any) return;
  // The pages at its edges stay, and may have lost the last of their data.
  pages->read.Add(range);
  pages->read.Remove(range);
  pages->set_mtime.reset();
}

void KernelInodes::NoteResize(NodeId node, uint64_t size) {
  const std::lock_guard lock(mutex_);
  const auto inode = inodes_.find(node);
  if (inode == inodes_.end()) return;
  inode->second.content_id.reset();
  if (Pages* pages = inode->second.pages.get()) {
    pages->read.Remove({size, UINT64_MAX - size});
    pages->set_mtime.reset();
  }
}

bool KernelInodes::MayBeMapped(NodeId node) {
  const std::lock_guard lock(mutex_);
  const Pages* pages = PagesOf(node);
  return pages != nullptr && pages->mappable_opens != 0 && pages->any;
}

std::optional<ByteRange> KernelInodes::NextMaybeDirty(NodeId node, uint64_t offset) {
  const std::lock_guard lock(mutex_);
  const Pages* pages = PagesOf(node);
  return pages == nullptr || pages->mappable_opens == 0 ? std::nullopt : pages->read.Next(offset);
}

void KernelInodes::NoteTimeSet(NodeId node, Timestamp mtime) {
  const std::lock_guard lock(mutex_);
  Pages* pages = PagesOf(node);
  if (pages == nullptr || pages->mappable_opens == 0 || !pages->any) return;
  pages->set_mtime = mtime;
  pages->set_at = Clock::now();
}

std::optional<Timestamp> KernelInodes::NoteWrite(NodeId node, bool is_write_back) {
  const std::lock_guard lock(mutex_);
  Pages* pages = PagesOf(node);
  if (pages == nullptr) return std::nullopt;
  pages->any = true;
  if (!is_write_back || Clock::now() - pages->set_at > kLongestDirty) pages->set_mtime.reset();
  return pages->set_mtime;
}

void KernelInodes::NoteWrittenBack(NodeId node) {
  const std::lock_guard lock(mutex_);
  if (Pages* pages = PagesOf(node)) pages->set_mtime.reset();
}

}  // namespace weft::mount
