#include "catalog/page_cache.h"

namespace weft::catalog {

std::shared_ptr<const Page> PageCache::Find(TableId table, uint64_t offset) {
  const std::lock_guard lock(mutex_);
  const auto found = index_.find({table, offset});
  if (found == index_.end()) return nullptr;
  pages_.splice(pages_.begin(), pages_, found->second);
  return found->second->page;
}

void PageCache::Add(std::shared_ptr<const Page> page, size_t stored_bytes) {
  const PageId id(page->table, page->offset);
  Cached cached{std::move(page), stored_bytes};
  for (const Item& item : cached.page->items) cached.bytes += sizeof(Item) + item.key.size();
  const std::lock_guard lock(mutex_);
  if (index_.contains(id)) return;
  for (bytes_ += cached.bytes; bytes_ > capacity_bytes_ && !pages_.empty(); pages_.pop_back()) {
    bytes_ -= pages_.back().bytes;
    index_.erase({pages_.back().page->table, pages_.back().page->offset});
  }
  index_[id] = pages_.insert(pages_.begin(), std::move(cached));
}

}  // namespace weft::catalog
