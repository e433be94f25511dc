#include "inspect/inspect.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/record.h"
#include "catalog/describe.h"
#include "catalog/root.h"
#include "io/calls.h"
#include "io/path.h"
#include "segment/shard_set.h"

namespace weft::inspect {
namespace {

using Lines = std::vector<std::string>;

std::string Describe(catalog::CommitRef commit) {
  return fmt::format("{} ({:016x})", commit.generation, commit.id);
}

Lines DescribeAll(const std::vector<catalog::CommitRef>& commits) {
  Lines lines;
  for (const catalog::CommitRef commit : commits) lines.push_back(Describe(commit));
  return lines;
}

std::vector<InspectedField> RootFields(const catalog::Root& root) {
  Lines disks;
  for (const catalog::Member& member : root.members) {
    disks.push_back(fmt::format("{}: {} {}{}", static_cast<uint32_t>(member.number),
                                catalog::ToString(member.id), member.path,
                                member.rebuilding ? " (rebuilding)" : ""));
  }
  Lines tables;
  for (const catalog::TableRef& table : root.Tables()) {
    tables.push_back(fmt::format("{}: {} items, {} bytes", catalog::TableFileName(table.id),
                                 table.items, table.bytes()));
  }
  Lines records;
  for (const catalog::Item& item : root.pool_changes) {
    records.push_back(catalog::DescribeItem(item, root.format()));
  }
  return {{"format", root.format()},
          {"features", Lines(root.features.begin(), root.features.end())},
          {"pool", catalog::ToString(root.pool)},
          {"generation", root.commit.generation},
          {"commit", fmt::format("{:016x}", root.commit.id)},
          {"k", root.geometry.k},
          {"m", root.geometry.m},
          {"block_bytes", root.geometry.block_bytes},
          {"segment_bytes", root.segment_bytes},
          {"files", root.files},
          {"stored_bytes", root.stored_bytes},
          {"snapshots", root.snapshots},
          {"disks", disks},
          {"tables", tables},
          {"records", records},
          {"ancestors", DescribeAll(root.ancestors)},
          {"abandoned", DescribeAll(root.abandoned)}};
}

// Page after page, as far as each leads to the next.
Inspection InspectTable(Context& context, const std::string& path, const io::FileRef& file,
                        uint64_t size) {
  constexpr size_t kMaxListed = 10000;
  Inspection inspection{"table"};
  // Pages are the same in both formats; only the place of the file tells what their items mean.
  const std::string folder = io::Parent(io::Resolve(context.files(), path));
  const uint32_t format = io::LastPart(folder) == "catalog" ? 1 : catalog::kFormat;
  std::optional<catalog::TableId> id;
  uint64_t pages = 0;
  uint64_t sealed_pages = 0;
  uint64_t items = 0;
  Lines records;
  for (uint64_t offset = 0; offset < size; ++pages) {
    context.CheckCancelled();
    const auto prefix = io::ReadAt(context.files(), file, offset, base::kRecordPrefixBytes);
    const uint64_t length = base::RecordBytes(catalog::kPageRecord, prefix.value);
    if (length == 0 || length > std::min(size - offset, catalog::kMaxPageBytes)) {
      inspection.intact = false;
      break;
    }
    const auto page =
        catalog::DecodePage(io::ReadAt(context.files(), file, offset, length).value, path);
    if (page && !id) id = page->table;
    sealed_pages += page && page->sealed ? 1U : 0U;
    inspection.intact = inspection.intact && page && page->offset == offset && page->table == id;
    for (size_t i = 0; page && page->level == 0 && i < page->items.size(); ++i) {
      if (++items <= kMaxListed) records.push_back(catalog::DescribeItem(page->items[i], format));
    }
    offset += length;
  }
  inspection.fields = {{"format", format}, {"table", id ? catalog::TableFileName(*id) : "unknown"},
                       {"pages", pages},   {"sealed_pages", sealed_pages},
                       {"items", items},   {"records", records}};
  return inspection;
}

Inspection InspectShard(Context& context, const std::string& path, uint64_t size,
                        const segment::Header& header) {
  using segment::End;
  const auto& [layout, shard] = header;
  segment::ShardFile file({path});
  if (!file.Open(context)) throw file.status().ToError(path);
  for (const End end : {End::kHead, End::kTail}) context.Wait(file.StartEnd(context, layout, end));

  // Both ends must be what the head's entries make them.
  segment::ChecksumTable table(layout.shards());
  const io::BufferRef block = context.buffers().Take(layout.block_bytes);
  uint64_t good_blocks = 0;
  uint64_t stripe = 0;
  context.Begin("checking", size);
  for (; stripe < layout.stripes() && layout.Blocks(stripe, stripe + 1).end() <= size; ++stripe) {
    const ByteRange range = layout.Blocks(stripe, stripe + 1);
    const std::span<uint8_t> bytes = block->bytes().first(range.length);
    const io::Status status = context.Wait(
        io::Start(context.files(), io::Operation::kRead, file.file(), range.offset, bytes, block));
    const uint64_t checksum =
        segment::BlockChecksum(layout.id, shard, stripe, base::Checksum(bytes));
    good_blocks += status.ok() && file.Confirms(context, layout, stripe, checksum) ? 1U : 0U;
    table.Resize(stripe + 1);
    table.Blocks(stripe)[shard] = checksum;
    table.Stripe(stripe) = file.Entry(End::kHead, stripe).value_or(segment::TableEntry{}).stripe;
    context.Advance(range.length);
  }
  bool intact = size == layout.shard_bytes() && good_blocks == layout.stripes();
  for (const End end : {End::kHead, End::kTail}) {
    intact =
        intact && std::ranges::equal(table.Encode(layout, shard, end)->bytes(), file.Bytes(end));
  }
  return {"shard",
          intact,
          {{"segment", ToString(layout.id)},
           {"shard", shard},
           {"k", layout.k},
           {"m", layout.m},
           {"matrix", "default"},
           {"block_bytes", layout.block_bytes},
           {"length", layout.length},
           {"content", layout.framed ? "in frames" : "plain"},
           {"blocks_offset", layout.Head().end()},
           {"blocks", layout.stripes()},
           {"bad_blocks", layout.stripes() - good_blocks}}};
}

Inspection InspectAny(Context& context, const std::string& path) {
  io::FileSystem& files = context.files();
  const io::FileRef file = files.Open(path, {}).OrThrow(path);
  const io::FileInfo info = files.Stat(*file).OrThrow(path);
  if (info.type == io::FileType::kDirectory) return InspectAny(context, path + "/label");
  if (const auto header = segment::ReadHeader(files, path).OrThrow(path)) {
    return InspectShard(context, path, info.size, *header);
  }
  const base::Bytes start = io::ReadAt(files, file, 0, base::kMagicBytes).OrThrow(path);
  const std::string_view magic = base::AsText(start);
  if (magic == catalog::kPageRecord.magic) return InspectTable(context, path, file, info.size);
  const base::Bytes bytes = io::ReadFile(files, path, catalog::kMaxRootFileBytes).value;
  if (const auto label = catalog::DecodeLabel(bytes, path)) {
    return {"label",
            bytes == catalog::Encode(*label),
            {{"pool", catalog::ToString(label->pool)}, {"disk", catalog::ToString(label->disk)}}};
  }
  if (const auto root = catalog::DecodeRoot(bytes, path)) {
    return {"root", bytes == catalog::Encode(*root), RootFields(*root)};
  }
  if (magic == catalog::kLabelRecord.magic) return {"label", false};
  if (magic == catalog::kRootRecord.magic) return {"root", false};
  if (magic == segment::kShardRecord.magic) return {"shard", false};
  throw Error(ErrorCode::kMalformed,
              fmt::format("{} is not a label, a shard or a catalog file", path));
}

}  // namespace

Inspection Inspect(Context& context, const std::string& path) {
  Inspection inspection = InspectAny(context, path);
  if (!inspection.fields.empty() && inspection.fields[0].name != "format") {
    inspection.fields.insert(inspection.fields.begin(), {"format", uint64_t{1}});
  }
  return inspection;
}

}  // namespace weft::inspect
