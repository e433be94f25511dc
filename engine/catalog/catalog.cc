#include "catalog/catalog.h"

#include <fmt/format.h>

#include <utility>

namespace weft::catalog {
namespace {

// A table is merged into the new one unless it has more than this many times its items. Sizes then
// grow geometrically: there are few tables, and an item is rewritten few times.
constexpr uint64_t kMergeRatio = 2;

// A map node and two string allocations.
constexpr size_t kChangeOverheadBytes = 144;

template <typename Record>
Record Checked(std::optional<Record> record) {
  if (!record) throw Inconsistent("a record cannot be decoded");
  return std::move(*record);
}

}  // namespace

Walker::Walker(Cursor cursor, std::string_view directory, bool recursive, std::string_view after)
    : cursor_(std::move(cursor)), prefix_(FileKey(directory)), recursive_(recursive) {
  if (!directory.empty()) prefix_ += '\0';
  seek_ = after.empty() ? prefix_ : FileKey(after) + '\0';
}

std::optional<FileRecord> Walker::Next() {
  while (true) {
    if (seek_) {
      cursor_.Seek(*std::exchange(seek_, std::nullopt));
    } else if (cursor_.item() != nullptr) {
      cursor_.Next();
    }
    const Item* item = cursor_.item();
    if (item == nullptr || !item->key.starts_with(prefix_)) return std::nullopt;
    if (!item->value) continue;
    FileRecord record = Checked(DecodeFile(item->key, *item->value));
    if (!recursive_ && record.entry.type == EntryType::kDirectory) seek_ = item->key + '\1';
    return record;
  }
}

std::optional<std::string> Catalog::Get(std::string_view key) {
  if (const auto change = changes_.find(key); change != changes_.end()) return change->second;
  for (auto table = root_.tables.rbegin(); table != root_.tables.rend(); ++table) {
    TableCursor cursor(store_, *table);
    cursor.Seek(key);
    if (cursor.item() != nullptr && cursor.item()->key == key) return cursor.item()->value;
  }
  return std::nullopt;
}

void Catalog::Set(std::string key, std::optional<std::string> value) {
  const auto [change, added] = changes_.try_emplace(std::move(key));
  if (added) change_bytes_ += kChangeOverheadBytes + change->first.size();
  change_bytes_ += value ? value->size() : 0;
  change_bytes_ -= change->second ? change->second->size() : 0;
  change->second = std::move(value);
}

std::optional<FileRecord> Catalog::FindFile(std::string_view name) {
  if (name.empty()) return FileRecord{{.type = EntryType::kDirectory, .mode = 0755}};
  const std::string key = FileKey(name);
  const auto value = Get(key);
  if (!value) return std::nullopt;
  return Checked(DecodeFile(key, *value));
}

Walker Catalog::Walk(std::string_view directory, bool recursive, std::string_view after) {
  return {Cursor(store_, root_.tables, changes_), directory, recursive, after};
}

std::optional<SegmentRecord> Catalog::FindSegment(SegmentId id) {
  const std::string key = SegmentKey(id);
  const auto value = Get(key);
  if (!value) return std::nullopt;
  return Checked(DecodeSegment(key, *value));
}

void Catalog::ForEachSegment(const std::function<void(SegmentRecord)>& visit) {
  Cursor cursor(store_, root_.tables, changes_);
  for (cursor.Seek({&kSegmentPrefix, 1}); cursor.item() != nullptr; cursor.Next()) {
    const Item& item = *cursor.item();
    if (item.value) visit(Checked(DecodeSegment(item.key, *item.value)));
  }
}

void Catalog::Count(const FileRecord& record, int64_t sign) {
  if (record.entry.type != EntryType::kDirectory) root_.files += static_cast<uint64_t>(sign);
  for (const Extent& extent : record.extents) {
    const int64_t bytes = sign * static_cast<int64_t>(extent.range.length);
    live_changes_[extent.segment] += bytes;
    root_.stored_bytes += static_cast<uint64_t>(bytes);
  }
}

void Catalog::PutFile(const FileRecord& record) {
  if (record.extents.size() > kMaxExtents) {
    throw Error(ErrorCode::kLimit, fmt::format("{}: a file can span at most {} segments",
                                               record.entry.name, kMaxExtents));
  }
  if (const auto old = FindFile(record.entry.name)) Count(*old, -1);
  Count(record, 1);
  Set(FileKey(record.entry.name), Encode(record));
}

void Catalog::EraseFile(std::string_view name) {
  const auto old = FindFile(name);
  if (!old || name.empty()) return;
  Count(*old, -1);
  Set(FileKey(name), std::nullopt);
}

void Catalog::PutSegment(SegmentRecord record) {
  const auto before = FindSegment(record.layout.id);
  record.live_bytes = before ? before->live_bytes : 0;
  if (!before) live_changes_.try_emplace(record.layout.id);
  if (before != record) Replace(before, record);
}

void Catalog::Replace(const std::optional<SegmentRecord>& before,
                      const std::optional<SegmentRecord>& after) {
  const segment::Layout& layout = (before ? before : after)->layout;
  for (ShardIndex shard = 0; before && shard < before->shards.size(); ++shard) {
    const DiskNumber disk = before->shards[shard].disk;
    if (Member* member = root_.Find(disk)) {
      member->used_bytes -= std::min(member->used_bytes, layout.shard_bytes());
    }
    if (!after || shard >= after->shards.size() || after->shards[shard].disk != disk) {
      released_.push_back({layout.id, shard, disk});
    }
  }
  for (ShardIndex shard = 0; after && shard < after->shards.size(); ++shard) {
    if (Member* member = root_.Find(after->shards[shard].disk)) {
      member->used_bytes += layout.shard_bytes();
    }
  }
  Set(SegmentKey(layout.id), after ? std::optional(Encode(*after)) : std::nullopt);
}

std::vector<ShardKey> Catalog::Settle() {
  for (const auto& [id, change] : live_changes_) {
    const auto before = FindSegment(id);
    auto after = before;
    if (after) after->live_bytes += static_cast<uint64_t>(change);
    if (!after || after->live_bytes > after->layout.length) {
      throw Inconsistent(fmt::format("files do not add up in segment {}", ToString(id)));
    }
    Replace(before, after->live_bytes == 0 ? std::nullopt : after);
  }
  live_changes_.clear();
  return std::exchange(released_, {});
}

std::vector<TableRef> Catalog::BuildTable(TableId id, bool merge_all, uint64_t max_merged_bytes,
                                          const PageSink& sink) {
  std::vector<TableRef> kept = root_.tables;
  if (changes_.empty() && (!merge_all || kept.size() < 2)) return kept;
  uint64_t items = changes_.size();
  uint64_t bytes = 0;
  while (!kept.empty() && (merge_all || kept.back().items <= items * kMergeRatio) &&
         bytes + kept.back().bytes() <= max_merged_bytes) {
    items += kept.back().items;
    bytes += kept.back().bytes();
    kept.pop_back();
  }
  TableBuilder builder(id, sink);
  Cursor cursor(store_, std::span(root_.tables).subspan(kept.size()), changes_);
  for (cursor.Seek({}); cursor.item() != nullptr; cursor.Next()) {
    // A deletion is kept while an older table may have the key.
    if (cursor.item()->value || !kept.empty()) builder.Add(*cursor.item());
  }
  if (const auto table = builder.Finish()) kept.push_back(*table);
  return kept;
}

void Catalog::Advance(Root root) {
  root_ = std::move(root);
  changes_.clear();
  change_bytes_ = 0;
}

}  // namespace weft::catalog
