#pragma once

#include <functional>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "catalog/run.h"
#include "catalog/table_file.h"
#include "context/context.h"

namespace weft::catalog {

// Reads pages from the copies of a catalog. A bad page is taken from another copy, and one that is
// bad in all of them is put together by a vote on each byte. If that fails too: kDataLoss.
class TableStore {
 public:
  explicit TableStore(Context& context) : context_(context) {}

  // The disks that have copies, the likeliest first. Closes every file.
  void SetDisks(std::vector<std::string> paths);

  std::shared_ptr<const Page> Load(const TableRef& table, ByteRange place);

  // Every page's true bytes, in the order of the file.
  void ForEachPage(const TableRef& table,
                   const std::function<void(uint64_t offset, base::ByteView)>& visit);

 private:
  struct Fetched {
    Page page;
    base::Bytes bytes;
  };

  using PageId = std::pair<TableId, uint64_t>;
  struct PageIdHash {
    size_t operator()(const PageId& id) const { return static_cast<size_t>(id.first) + id.second; }
  };
  struct Cached {
    std::shared_ptr<const Page> page;
    size_t bytes = 0;
  };

  using Decoder = std::optional<Page> (*)(base::ByteView, std::string_view);

  Fetched Fetch(const TableRef& table, ByteRange place, Decoder decoder);
  io::Result<base::Bytes> ReadCopy(const std::string& path, ByteRange place);

  Context& context_;
  std::vector<std::string> disks_;
  std::map<std::string, io::Result<TableFile>> files_;
  std::list<Cached> cache_;  // The most recently used first.
  std::unordered_map<PageId, std::list<Cached>::iterator, PageIdHash> index_;
  size_t cached_bytes_ = 0;
};

// The error for a catalog whose checksums pass, and whose content makes no sense.
Error Inconsistent(std::string_view what);

// Both throw that error.
inline void RequireDecoded(bool sound) {
  if (!sound) throw Inconsistent("a record cannot be decoded, or does not match another");
}

template <typename Record>
Record Decoded(std::optional<Record> record) {
  RequireDecoded(record.has_value());
  return std::move(*record);
}

}  // namespace weft::catalog
