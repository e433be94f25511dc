#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "catalog/page_cache.h"
#include "catalog/run.h"
#include "catalog/run_builder.h"
#include "catalog/table_file.h"
#include "context/context.h"

namespace weft::catalog {

// A page that is bad in every copy, as opposed to one whose good copy may be out of reach.
class LostPage : public Error {
 public:
  LostPage(const TableRef& table, uint64_t offset);
  TableId table() const { return table_; }

 private:
  TableId table_;
};

// Reads pages from the copies of a catalog. A bad page is taken from another copy, and one that is
// bad in all of them is put together by a vote on each byte. If that fails too, an upper page is
// made again from those below it. Else it throws kDataLoss, which may be a LostPage.
class TableStore {
 public:
  // With no cache, it has one of its own.
  explicit TableStore(Context& context, std::shared_ptr<PageCache> cache = nullptr);

  // The disks that have copies, the likeliest first. Closes every file.
  void SetDisks(std::vector<std::string> paths, bool has_every_member = false);

  Context& context() const { return context_; }

  // The key is null unless the pool is encrypted, and may be so then. The tree cannot be read
  // without.
  void SetKey(bool is_encrypted, seal::MasterKeyRef key) {
    is_encrypted_ = is_encrypted;
    key_ = std::move(key);
  }
  const seal::MasterKey* key() const { return key_.get(); }
  bool is_encrypted() const { return is_encrypted_; }
  bool is_locked() const { return is_encrypted_ && !key_; }
  const seal::MasterKey& RequireKey() const;

  // The same output, for the tables of a tree.
  TableOutput ForTree(TableOutput output) const;

  // `is_leaf` is false for a top page.
  std::shared_ptr<const Page> Load(const TableRef& table, ByteRange place, bool is_leaf);

  // Every page's true bytes, in the order of the file. `on_gap` gets what lost pages leave out.
  void ForEachPage(const TableRef& table,
                   const std::function<void(uint64_t offset, base::ByteView)>& visit,
                   const std::function<void(ByteRange)>& on_gap);

  // From the first copy that has that many bytes, whatever they are; else zeros.
  base::Bytes ReadUnchecked(const TableRef& table, ByteRange range);

 private:
  struct Fetched {
    Page page;
    base::Bytes bytes;
  };

  using Decoder = std::optional<Page> (*)(base::ByteView, std::string_view, const seal::MasterKey*);

  Fetched Fetch(const TableRef& table, ByteRange place, Decoder decoder, bool is_leaf);
  bool Belongs(const Page& page, const TableRef& table, uint64_t offset) const;
  std::optional<Fetched> FetchAt(const TableRef& table, uint64_t offset);
  base::Bytes RemakeUpperPage(const TableRef& table, uint64_t offset);
  bool IsEveryDiskHere();
  io::Result<base::Bytes> ReadCopy(const std::string& path, ByteRange place);

  Context& context_;
  std::vector<std::string> disks_;
  bool has_every_member_ = false;
  bool is_encrypted_ = false;
  seal::MasterKeyRef key_;
  std::set<std::pair<TableId, uint64_t>> lost_;  // Not tried again on the same disks.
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
