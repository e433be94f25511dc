#include "catalog/page.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/record.h"
#include "weft/options.h"

namespace weft::catalog {
namespace {

// Each page above level 0 but the last has two children, so no table comes near this.
constexpr uint8_t kMaxLevel = 64;
constexpr uint8_t kSealedBit = 0x80;  // Beside the level.

// Empty unless the bytes are one whole page.
base::ByteReader OpenPage(base::ByteView bytes, std::string_view subject) {
  const auto payload = base::OpenRecord(kPageRecord, bytes, subject);
  const bool whole = payload && base::RecordBytes(kPageRecord, bytes) == bytes.size();
  return base::ByteReader(whole ? *payload : base::ByteView());
}

Page ReadPageHeader(base::ByteReader& reader) {
  Page page{TableId{reader.Fixed<uint64_t>()}, reader.Fixed<uint64_t>(), reader.Fixed<uint8_t>()};
  page.sealed = page.level >= kSealedBit;
  page.level %= kSealedBit;
  reader.Require(page.level <= kMaxLevel);
  for (size_t children = page.sealed && page.level != 0 ? reader.Varint(kMaxPageItems) : 0;
       children != 0; --children) {
    page.items.push_back({{}, std::string(reader.String())});
  }
  return page;
}

void WritePageHeader(base::ByteWriter& writer, const Page& page, bool sealed) {
  writer.Fixed(static_cast<uint64_t>(page.table));
  writer.Fixed(page.offset);
  writer.Fixed(static_cast<uint8_t>(page.level + (sealed ? kSealedBit : 0)));
  if (!sealed || page.level == 0) return;
  writer.Varint(page.items.size());
  for (const Item& item : page.items) writer.String(item.value.value());
}

// Takes the rest of a sealed page. Empty unless it is as it was sealed.
base::Bytes UnsealItems(base::ByteReader& reader, const Page& header, const seal::MasterKey& key) {
  base::ByteWriter bound;
  WritePageHeader(bound, header, true);
  return key.OpenBox(seal::Purpose::kPage, bound.bytes(), base::AsBytes(reader.Rest()))
      .value_or(base::Bytes());
}

}  // namespace

size_t Page::LowerBound(std::string_view key) const {
  const auto found = std::partition_point(items.begin(), items.end(),
                                          [&](const Item& item) { return item.key < key; });
  return static_cast<size_t>(found - items.begin());
}

void WriteItems(base::ByteWriter& writer, const std::vector<Item>& items) {
  writer.Varint(items.size());
  std::string_view previous;
  for (const Item& item : items) {
    const auto shared =
        static_cast<size_t>(std::ranges::mismatch(previous, item.key).in1 - previous.begin());
    writer.Varint(shared);
    writer.String(std::string_view{item.key}.substr(shared));
    writer.Varint(item.value ? item.value->size() + 1 : 0);
    if (item.value) writer.Raw(base::AsBytes(*item.value));
    previous = item.key;
  }
}

std::vector<Item> ReadItems(base::ByteReader& reader) {
  std::vector<Item> items(reader.Varint(kMaxPageItems));
  std::string_view previous;
  for (Item& item : items) {
    item.key = previous.substr(0, reader.Varint(previous.size()));
    item.key += reader.String();
    if (const size_t length = reader.Varint(); length != 0) {
      item.value = base::AsText(reader.Raw(length - 1));
    }
    reader.Require(previous < item.key && item.key.size() <= kMaxNameBytes + 1);
    if (!reader.ok()) return {};
    previous = item.key;
  }
  return items;
}

base::Bytes Encode(const Page& page) {
  base::ByteWriter writer;
  WritePageHeader(writer, page, false);
  WriteItems(writer, page.items);
  return base::SealRecord(kPageRecord, writer.bytes());
}

base::Bytes EncodeSealed(const Page& page, const seal::MasterKey& key, io::FileSystem& files) {
  base::ByteWriter writer;
  base::ByteWriter items;
  WritePageHeader(writer, page, true);
  WriteItems(items, page.items);
  writer.Raw(key.SealBox(files, seal::Purpose::kPage, writer.bytes(), items.bytes()));
  return base::SealRecord(kPageRecord, writer.bytes());
}

std::optional<Page> DecodePageHeader(base::ByteView bytes, std::string_view subject,
                                     const seal::MasterKey* key) {
  base::ByteReader reader = OpenPage(bytes, subject);
  Page page = ReadPageHeader(reader);
  if (!reader.ok() || (page.sealed && key != nullptr && UnsealItems(reader, page, *key).empty()))
    return std::nullopt;
  return page;
}

std::optional<Page> DecodePage(base::ByteView bytes, std::string_view subject,
                               const seal::MasterKey* key) {
  base::ByteReader reader = OpenPage(bytes, subject);
  Page page = ReadPageHeader(reader);
  const bool is_closed = page.sealed && key == nullptr;
  const base::Bytes unsealed =
      page.sealed && key != nullptr ? UnsealItems(reader, page, *key) : base::Bytes();
  if (is_closed) {
    reader.Rest();
  } else {
    if (page.sealed) reader = base::ByteReader(unsealed);
    page.items = ReadItems(reader);
  }
  for (size_t i = 0; page.level != 0 && i < page.items.size(); ++i) {
    const auto child = DecodeChild(page.items[i]);
    reader.Require(child && child->offset < page.offset &&
                   child->length <= page.offset - child->offset);
  }
  if (!reader.Finished() || (page.items.empty() && !is_closed)) return std::nullopt;
  return page;
}

std::string EncodeChild(ByteRange place) {
  base::ByteWriter writer;
  writer.Varint(place.offset);
  writer.Varint(place.length);
  return std::string(base::AsText(writer.bytes()));
}

std::optional<ByteRange> DecodeChild(const Item& item) {
  if (!item.value) return std::nullopt;
  base::ByteReader reader(base::AsBytes(*item.value));
  const ByteRange place{reader.Varint(), reader.Varint(kMaxPageBytes)};
  if (!reader.Finished()) return std::nullopt;
  return place;
}

std::string TableFileName(TableId id) {
  return fmt::format("table-{:016x}", static_cast<uint64_t>(id));
}

}  // namespace weft::catalog
