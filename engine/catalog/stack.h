#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "catalog/cursor.h"

namespace weft::catalog {

// A sorted map: the runs of one generation, under the changes that will make the next.
//
// A key may come with a serial number, which its user hands out in rising order. Runs that are
// older than the number are not searched, so new files cost no reads.
class Stack {
 public:
  // Returns whether to go on. It may change the stack, but must not commit.
  using Visitor = std::function<bool(std::string_view key, std::string_view value)>;

  Stack(TableStore& store, Runs runs) : store_(store) { Reset(std::move(runs)); }
  Stack(const Stack&) = delete;

  // Drops the changes.
  void Reset(Runs runs);

  // Takes these in the place of its own changes.
  void Load(const Uncommitted& uncommitted);

  std::optional<std::string> Get(std::string_view key, uint64_t serial = 0) const;

  // The keys that start with `prefix` and are not less than `from`, in order.
  void Scan(std::string_view prefix, std::string_view from, const Visitor& visit,
            uint64_t serial = 0) const;

  // Until the next Reset, a lost page counts as empty. Older values of its keys show through.
  void SkipLostPages() { lost_pages_ = LostPages::kSkip; }

  void Set(std::string key, std::string value);
  void Erase(std::string key, uint64_t serial = 0);

  TableStore& store() const { return store_; }
  const Runs& runs() const { return *runs_; }
  const Uncommitted& uncommitted() const { return uncommitted_; }

  // About what the changes will take in a table, and what they take in memory.
  size_t change_table_bytes() const;
  size_t change_memory_bytes() const;

 private:
  bool MayBeBelowOpen(std::string_view key, uint64_t serial) const;

  TableStore& store_;
  std::shared_ptr<const Runs> runs_;
  uint64_t serial_end_ = 0;
  LostPages lost_pages_ = LostPages::kThrow;
  Uncommitted uncommitted_;
  Changes loaded_;      // Other threads may be reading it: see Changes.
  uint64_t edits_ = 0;  // Rises with each change to `uncommitted_`.
};

}  // namespace weft::catalog
