// A table is a tree of pages that never changes. Each page is one record that says where it
// belongs, so a good page in the wrong place is caught.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/record.h"
#include "seal/master_key.h"
#include "weft/reports.h"

namespace weft::catalog {

enum class TableId : uint64_t {};

inline constexpr base::RecordKind kPageRecord{"weftpage", 1};
inline constexpr size_t kMaxPageBytes = size_t{16} << 20;
inline constexpr size_t kMaxPageItems = 1024;

// At level 0, a key with its value, or with none if it has been deleted. Above that, the last key
// of a page one level down, with that page's place as its value.
struct Item {
  std::string key;
  std::optional<std::string> value;
  bool operator==(const Item&) const = default;
};

struct Page {
  TableId table{};
  uint64_t offset = 0;
  uint8_t level = 0;
  std::vector<Item> items;  // Not empty; the keys ascend.
  bool sealed = false;

  // The index of the first item whose key is not less.
  size_t LowerBound(std::string_view key) const;
};

// At most kMaxPageItems, whose keys ascend.
void WriteItems(base::ByteWriter& writer, const std::vector<Item>& items);
std::vector<Item> ReadItems(base::ByteReader& reader);

base::Bytes Encode(const Page& page);
base::Bytes EncodeSealed(const Page& page, const seal::MasterKey& key, io::FileSystem& files);

// A sealed page says in the plain where its children are, so that a table can be checked and copied
// with no key. It then has only an item for each child, with an empty key.
std::optional<Page> DecodePage(base::ByteView bytes, std::string_view subject,
                               const seal::MasterKey* key = nullptr);

// Without its items, which is far quicker.
std::optional<Page> DecodePageHeader(base::ByteView bytes, std::string_view subject,
                                     const seal::MasterKey* key = nullptr);

std::string EncodeChild(ByteRange place);
std::optional<ByteRange> DecodeChild(const Item& item);

// "table-" and the id.
std::string TableFileName(TableId id);

}  // namespace weft::catalog
