#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <utility>

#include "catalog/page.h"

namespace weft::catalog {

// The pages that were used last. Tables never change, so it serves every generation and any thread.
class PageCache {
 public:
  explicit PageCache(size_t capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  // Null if it is not here.
  std::shared_ptr<const Page> Find(TableId table, uint64_t offset);
  void Add(std::shared_ptr<const Page> page, size_t stored_bytes);

 private:
  using PageId = std::pair<TableId, uint64_t>;
  struct PageIdHash {
    size_t operator()(const PageId& id) const { return static_cast<size_t>(id.first) + id.second; }
  };
  struct Cached {
    std::shared_ptr<const Page> page;
    size_t bytes = 0;
  };

  size_t capacity_bytes_;
  std::mutex mutex_;
  std::list<Cached> pages_;  // The most recently used first.
  std::unordered_map<PageId, std::list<Cached>::iterator, PageIdHash> index_;
  size_t bytes_ = 0;
};

}  // namespace weft::catalog
