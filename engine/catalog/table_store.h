#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "catalog/page.h"
#include "context/context.h"

namespace weft::catalog {

// Reads pages from the copies of a catalog. A bad page is taken from another copy, and one that is
// bad in all of them is put together by a vote on each byte. If that fails too: kDataLoss.
class TableStore {
 public:
  explicit TableStore(Context& context) : context_(context) {}

  // Where the copies are, the likeliest first. Closes every file.
  void SetDirectories(std::vector<std::string> directories);

  std::shared_ptr<const Page> Load(TableId table, ByteRange place);

  // Every page's true bytes, in the order of the file.
  void ForEachPage(const TableRef& table,
                   const std::function<void(uint64_t offset, base::ByteView)>& visit);

 private:
  struct Fetched {
    Page page;
    base::Bytes bytes;
  };

  using Decoder = std::optional<Page> (*)(base::ByteView, std::string_view);

  Fetched Fetch(TableId table, ByteRange place, Decoder decoder);
  io::Result<base::Bytes> ReadCopy(const std::string& path, ByteRange place);

  Context& context_;
  std::vector<std::string> directories_;
  std::map<std::string, io::Result<io::FileRef>> files_;
  std::map<std::pair<TableId, uint64_t>, std::shared_ptr<const Page>> cache_;
  size_t cached_bytes_ = 0;
};

// The error for a catalog whose checksums pass, and whose content makes no sense.
Error Inconsistent(std::string_view what);

}  // namespace weft::catalog
