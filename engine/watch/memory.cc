#include "watch/memory.h"

#include <algorithm>

#include "base/record.h"

namespace weft::watch {
namespace {

constexpr base::RecordKind kMemoryRecord{"weftwtch", 1};

}  // namespace

base::Bytes Encode(const Memory& memory) {
  base::ByteWriter writer;
  for (const uint64_t word : memory.pool) writer.Fixed(word);
  writer.Varint(memory.told.size());
  for (const auto& [condition, since] : memory.told) {
    writer.String(condition);
    writer.Signed(since);
  }
  writer.Varint(memory.errors.size());
  for (const auto& [disk, count] : memory.errors) {
    writer.Fixed(static_cast<uint64_t>(disk));
    writer.Varint(count);
  }
  writer.Signed(memory.reminded);
  for (const Event& event : memory.undelivered) {
    writer.Varint(static_cast<uint64_t>(event.kind));
    writer.Signed(event.seconds);
    writer.String(event.message);
  }
  return base::SealRecord(kMemoryRecord, writer.bytes());
}

std::optional<Memory> DecodeMemory(base::ByteView bytes) {
  const auto payload = base::OpenRecord(kMemoryRecord, bytes, "the state of `weft watch`");
  if (!payload) return std::nullopt;
  base::ByteReader reader(*payload);
  const auto read_time = [&] {
    return std::clamp<int64_t>(reader.Signed(), 0, catalog::kMaxCount);
  };
  Memory memory{{reader.Fixed<uint64_t>(), reader.Fixed<uint64_t>()}};
  for (size_t count = reader.Count(2); count != 0; --count) {
    const std::string condition(reader.String());
    memory.told[condition] = read_time();
  }
  for (size_t count = reader.Count(9); count != 0; --count) {
    const catalog::DiskId disk{reader.Fixed<uint64_t>()};
    memory.errors[disk] = reader.Varint();
  }
  memory.reminded = read_time();
  while (!reader.empty()) {
    const auto kind = static_cast<EventKind>(reader.Varint(static_cast<uint8_t>(EventKind::kTest)));
    memory.undelivered.push_back({kind, read_time(), std::string(reader.String())});
  }
  return reader.ok() ? std::optional(std::move(memory)) : std::nullopt;
}

}  // namespace weft::watch
