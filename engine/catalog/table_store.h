#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "catalog/page_cache.h"
#include "catalog/run.h"
#include "catalog/table_file.h"
#include "context/context.h"

namespace weft::catalog {

// Reads pages from the copies of a catalog. A bad page is taken from another copy, and one that is
// bad in all of them is put together by a vote on each byte. If that fails too: kDataLoss.
class TableStore {
 public:
  // With no cache, it has one of its own.
  explicit TableStore(Context& context, std::shared_ptr<PageCache> cache = nullptr);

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

  using Decoder = std::optional<Page> (*)(base::ByteView, std::string_view);

  Fetched Fetch(const TableRef& table, ByteRange place, Decoder decoder);
  io::Result<base::Bytes> ReadCopy(const std::string& path, ByteRange place);

  Context& context_;
  std::vector<std::string> disks_;
  std::map<std::string, io::Result<TableFile>> files_;
  std::shared_ptr<PageCache> cache_;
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
