#include "catalog/page.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/record.h"
#include "weft/options.h"

namespace weft::catalog {
namespace {

// Each page above level 0 but the last has two children, so no table comes near this.
constexpr uint8_t kMaxLevel = 64;

// Empty unless the bytes are one whole page.
base::ByteReader OpenPage(base::ByteView bytes, std::string_view subject) {
  const auto payload = base::OpenRecord(kPageRecord, bytes, subject);
  const bool whole = payload && base::RecordBytes(kPageRecord, bytes) == bytes.size();
  return base::ByteReader(whole ? *payload : base::ByteView());
}

Page ReadPageHeader(base::ByteReader& reader) {
  Page page{TableId{reader.Fixed<uint64_t>()}, reader.Fixed<uint64_t>(), reader.Fixed<uint8_t>()};
  reader.Require(page.level <= kMaxLevel);
  return page;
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
  writer.Fixed(static_cast<uint64_t>(page.table));
  writer.Fixed(page.offset);
  writer.Fixed(page.level);
  WriteItems(writer, page.items);
  return base::SealRecord(kPageRecord, writer.bytes());
}

std::optional<Page> DecodePageHeader(base::ByteView bytes, std::string_view subject) {
  base::ByteReader reader = OpenPage(bytes, subject);
  Page page = ReadPageHeader(reader);
  if (!reader.ok()) return std::nullopt;
  return page;
}

std::optional<Page> DecodePage(base::ByteView bytes, std::string_view subject) {
  base::ByteReader reader = OpenPage(bytes, subject);
  Page page = ReadPageHeader(reader);
  page.items = ReadItems(reader);
  for (size_t i = 0; page.level != 0 && i < page.items.size(); ++i) {
    const auto child = DecodeChild(page.items[i]);
    reader.Require(child && child->offset < page.offset &&
                   child->length <= page.offset - child->offset);
  }
  if (!reader.Finished() || page.items.empty()) return std::nullopt;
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
