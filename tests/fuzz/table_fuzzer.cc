// Tables, their pages and their records. The first byte picks a command. The rest is pages, each a
// length and that many bytes, which get a true place and checksum and become the pool's table.
#include "base/record.h"
#include "catalog/describe.h"
#include "catalog/snapshot_table.h"
#include "tests/fuzz/pool_under_test.h"
#include "tests/fuzz/target.h"

namespace weft::fuzz {
namespace {

// A page's payload starts with its table and its offset.
constexpr size_t kPlaceBytes = 16;

// Returns the place that the page will have.
ByteRange AppendPage(base::ByteWriter& input, const catalog::Page& page) {
  const base::Bytes sealed = catalog::Encode(page);
  const base::ByteView payload = base::OpenRecord(catalog::kPageRecord, sealed, "").value();
  input.String(base::AsText(payload.subspan(kPlaceBytes)));
  return {page.offset, sealed.size()};
}

template <typename Decoder>
void CheckRoundTrip(const std::string& value, const Decoder& decode) {
  const auto record = decode(value);
  if (record && decode(catalog::Encode(*record)) != record) {
    throw simulator::Violation("a record changes when it is written back");
  }
}

// Every value is tried as every kind of record.
void CheckRecord(const catalog::Item& item) {
  using Value = const std::string&;
  constexpr catalog::InodeId kInode{7};
  const std::string& value = item.value.value_or("");
  try {
    for (const uint32_t format : {1U, 2U, 3U}) catalog::DescribeItem(item, format);
    CheckRoundTrip(value,
                   [](Value text) { return catalog::DecodeSegment({}, text, catalog::kFormat); });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kUnsupported) throw;
  }
  CheckRoundTrip(value, [&](Value text) { return catalog::DecodeInode(kInode, text); });
  CheckRoundTrip(value, [](Value text) { return catalog::DecodeChild("name", text); });
  CheckRoundTrip(value, [](Value text) { return catalog::DecodeExtent(1 << 20, text); });
  CheckRoundTrip(value, [&](Value text) { return catalog::DecodeOccupant(kInode, text); });
  CheckRoundTrip(value, [&](Value text) { return catalog::DecodeOrphan(kInode, text); });
  CheckRoundTrip(value, [](Value text) { return catalog::DecodeOrigin({}, text); });
  CheckRoundTrip(value, [](Value text) { return catalog::DecodeMovedRanges(text); });
  CheckRoundTrip(value, [](Value text) { return catalog::DecodeSnapshot(1, text); });
}

}  // namespace

// The sound table as it is, and as two leaves under one more page.
std::vector<base::Bytes> Samples() {
  const base::Bytes table = SoundFile(SoundRoot().Tables().at(0).Path());
  const catalog::Page whole = catalog::DecodePage(table, "").value();
  const auto middle = whole.items.begin() + 3;
  std::vector<base::Bytes> samples;
  for (uint8_t command = 0; command < kCommandCount; ++command) {
    base::ByteWriter flat;
    base::ByteWriter tree;
    flat.Fixed(command);
    tree.Fixed(command);
    AppendPage(flat, whole);
    const ByteRange left = AppendPage(tree, {.items = {whole.items.begin(), middle}});
    const ByteRange right =
        AppendPage(tree, {.offset = left.end(), .items = {middle, whole.items.end()}});
    AppendPage(tree, {.level = 1,
                      .items = {{middle[-1].key, catalog::EncodeChild(left)},
                                {whole.items.back().key, catalog::EncodeChild(right)}}});
    samples.push_back(flat.Take());
    samples.push_back(tree.Take());
  }
  return samples;
}

void Fuzz(base::ByteView input) {
  base::ByteReader reader(input);
  const auto command = reader.Fixed<uint8_t>();
  catalog::Root root = SoundRoot();
  catalog::TableRef& reference = root.tree_stack.runs.at(0).tables.at(0);
  base::ByteWriter table;
  bool any_record = false;
  while (!reader.empty()) {
    base::ByteWriter payload;
    payload.Fixed(static_cast<uint64_t>(reference.id));
    payload.Fixed(uint64_t{table.size()});
    payload.Raw(base::AsBytes(reader.String()));
    const base::Bytes sealed = base::SealRecord(catalog::kPageRecord, payload.bytes());
    reference.top = {table.size(), sealed.size()};
    table.Raw(sealed);
    const auto page = catalog::DecodePage(sealed, "input");
    if (!page) return;
    for (const catalog::Item& item : page->items) {
      CheckRecord(item);
      any_record |= item.value.has_value();
    }
  }
  if (!any_record) return;
  simulator::World world = SoundWorld();
  Plant(world, RootPath(root), catalog::Encode(root));
  Plant(world, reference.Path(), table.bytes());
  RunCommand(world, reference.Path(), command);
}

}  // namespace weft::fuzz
