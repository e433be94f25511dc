#include "replica/message.h"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "catalog/name.h"
#include "catalog/run.h"

namespace weft::replica {
namespace {

// Each kind of message lists its fields once, for one of these two.
struct FieldWriter {
  void Number(uint64_t value, uint64_t /*max*/ = 0) { out.Varint(value); }
  void Seconds(int64_t value) { out.Signed(value); }
  void Word(uint64_t value) { out.Fixed(value); }
  void Flag(bool value) { out.Varint(value ? 1 : 0); }
  void Id(InodeId id) { out.Varint(static_cast<uint64_t>(id)); }
  void Id(catalog::SnapshotId id) { out.Fixed(static_cast<uint64_t>(id)); }
  void Id(const catalog::PoolId& id) { catalog::Write(out, id); }
  void Code(ErrorCode code) { out.Varint(static_cast<uint64_t>(code)); }
  void Text(std::string_view text, size_t /*max_bytes*/ = 0) { out.String(text); }
  void Part(std::string_view name) { out.String(name); }
  void Bytes(base::ByteView bytes) { out.String(base::AsText(bytes)); }
  void Progress(const catalog::ReplicaProgress& progress) { catalog::Write(out, progress); }
  void Require(bool /*condition*/) {}

  void Value(const std::optional<std::string>& value) {
    Flag(value.has_value());
    if (value) Text(*value);
  }

  void Record(const catalog::Inode& inode) {
    Id(inode.id);
    Text(Encode(inode));
  }

  base::ByteWriter& out;
};

struct FieldReader {
  void Number(uint64_t& value, uint64_t max) { value = in.Varint(max); }
  void Seconds(int64_t& value) { value = in.Signed(); }
  void Word(uint64_t& value) { value = in.Fixed<uint64_t>(); }
  void Flag(bool& value) { value = in.Varint<uint8_t>(1) != 0; }
  void Id(catalog::SnapshotId& id) { id = catalog::SnapshotId{in.Fixed<uint64_t>()}; }
  void Id(catalog::PoolId& id) { id = catalog::ReadPoolId(in); }
  void Bytes(base::ByteView& bytes) { bytes = base::AsBytes(in.String()); }
  void Progress(catalog::ReplicaProgress& progress) { progress = catalog::ReadReplicaProgress(in); }
  void Require(bool condition) { in.Require(condition); }

  // Most numbers are left for after a promotion.
  void Id(InodeId& id) {
    id = InodeId{in.Varint(catalog::kMaxCount / 4)};
    Require(id >= catalog::kRootInode);
  }

  // A later release may know more.
  void Code(ErrorCode& code) {
    const auto number = in.Varint<uint8_t>();
    const bool is_known = number != 0 && number <= static_cast<uint8_t>(ErrorCode::kNoKey);
    code = is_known ? ErrorCode{number} : ErrorCode::kIo;
  }

  void Text(std::string& text, size_t max_bytes = SIZE_MAX) {
    text = in.String();
    Require(text.size() <= max_bytes);
  }

  void Part(std::string& name) {
    Text(name);
    Require(catalog::IsNamePart(name));
  }

  void Value(std::optional<std::string>& value) {
    if (in.Varint<uint8_t>(1) != 0) Text(value.emplace(), kMaxAttributeBytes);
  }

  void Record(catalog::Inode& inode) {
    Id(inode.id);
    std::optional<catalog::Inode> decoded = catalog::DecodeInode(inode.id, in.String());
    Require(decoded && decoded->target.size() <= kMaxTargetBytes);
    if (decoded) inode = std::move(*decoded);
  }

  base::ByteReader& in;
};

template <typename Coder, typename Range>
void CodeRange(Coder& coder, Range& range) {
  coder.Number(range.offset, kMaxFileBytes);
  coder.Number(range.length, kMaxFileBytes - range.offset);
  coder.Require(range.length != 0);
}

template <typename Coder, typename Kind>
void CodeFields(Coder& coder, Kind& one) {
  using Plain = std::remove_const_t<Kind>;
  if constexpr (std::is_same_v<Plain, message::Offer>) {
    coder.Id(one.pool);
    coder.Id(one.family);
  } else if constexpr (std::is_same_v<Plain, message::Standing>) {
    coder.Id(one.pool);
    coder.Flag(one.is_encrypted);
    coder.Flag(one.is_damaged);
    coder.Id(one.newest);
    coder.Text(one.newest_name, kMaxNamePartBytes);
    coder.Flag(one.newest_predates_mend);
    coder.Progress(one.progress);
  } else if constexpr (std::is_same_v<Plain, message::Digest>) {
    coder.Word(one.digest);
  } else if constexpr (std::is_same_v<Plain, message::Begin>) {
    coder.Progress(one.progress);
    coder.Require(one.progress.target != catalog::SnapshotId{});
    coder.Part(one.name);
    coder.Seconds(one.created_seconds);
    coder.Flag(one.named_by_time);
    coder.Id(one.next_inode);
  } else if constexpr (std::is_same_v<Plain, message::SetInode>) {
    coder.Record(one.inode);
  } else if constexpr (std::is_same_v<Plain, message::SetAttribute>) {
    coder.Text(one.name, kMaxAttributeNameBytes);
    coder.Require(!one.name.empty() && one.name.find('\0') == std::string::npos);
    coder.Value(one.value);
  } else if constexpr (std::is_same_v<Plain, message::Hole>) {
    CodeRange(coder, one.range);
  } else if constexpr (std::is_same_v<Plain, message::Data>) {
    coder.Number(one.offset, kMaxFileBytes);
    coder.Bytes(one.bytes);
  } else if constexpr (std::is_same_v<Plain, message::Clone>) {
    CodeRange(coder, one.range);
    coder.Flag(one.from.in_base);
    coder.Id(one.from.file);
    coder.Number(one.from.offset, kMaxFileBytes - one.range.length);
  } else if constexpr (std::is_same_v<Plain, message::RemoveName>) {
    coder.Part(one.name);
  } else if constexpr (std::is_same_v<Plain, message::AddName>) {
    coder.Id(one.directory);
    coder.Part(one.name);
    coder.Id(one.inode);
  } else if constexpr (std::is_same_v<Plain, message::Erase>) {
    coder.Id(one.inode);
  } else if constexpr (std::is_same_v<Plain, message::End>) {
    coder.Word(one.digest_change);
  } else if constexpr (std::is_same_v<Plain, message::Goodbye>) {
    coder.Id(one.gone);
  } else if constexpr (std::is_same_v<Plain, message::Failure>) {
    coder.Code(one.code);
    coder.Text(one.text);
  } else {
    static_assert(std::is_empty_v<Plain>);
  }
}

template <size_t... kKinds>
Message BlankMessage(size_t kind, std::index_sequence<kKinds...> /*all*/) {
  Message message;
  ((kind == kKinds ? void(message.emplace<kKinds>()) : void()), ...);
  return message;
}

}  // namespace

void Write(base::ByteWriter& writer, const Message& message) {
  writer.Varint(message.index());
  FieldWriter coder{writer};
  std::visit([&](const auto& one) { CodeFields(coder, one); }, message);
}

Message ReadMessage(base::ByteReader& reader) {
  constexpr size_t kKinds = std::variant_size_v<Message>;
  Message message = BlankMessage(reader.Varint(kKinds - 1), std::make_index_sequence<kKinds>());
  FieldReader coder{reader};
  std::visit([&](auto& one) { CodeFields(coder, one); }, message);
  return message;
}

Error Senseless(std::string_view what) {
  return {ErrorCode::kMalformed, fmt::format("the stream makes no sense: {}", what)};
}

}  // namespace weft::replica
