#include "replica/outbox.h"

#include <algorithm>

namespace weft::replica {
namespace {

constexpr size_t kMaxWaiting = 8192;
constexpr size_t kMaxWaitingAttributeBytes = size_t{1} << 20;

// The reader has its own bound on memory. This only lets it see past the end of a segment.
constexpr uint64_t kMaxUnreadBytes = uint64_t{1} << 30;

size_t AttributeBytes(const Message& message) {
  const auto* attribute = std::get_if<message::SetAttribute>(&message);
  return attribute != nullptr && attribute->value ? attribute->value->size() : 0;
}

}  // namespace

void Outbox::Add(Message message) {
  if (waiting_.empty()) return link_.Send(message);
  attribute_bytes_ += AttributeBytes(message);
  waiting_.emplace_back(std::move(message));
  KeepInBounds();
}

void Outbox::AddBytesOf(InodeId file, const catalog::FileExtent& extent) {
  reader_.Want(extent.stored);
  unread_bytes_ += extent.length();
  waiting_.emplace_back(Unread{file, extent});
  KeepInBounds();
}

// Half at a time, so that the reader learns of many small files at once.
void Outbox::KeepInBounds() {
  if (waiting_.size() >= kMaxWaiting) {
    while (waiting_.size() > kMaxWaiting / 2) SendOldest();
  }
  while (unread_bytes_ > kMaxUnreadBytes || attribute_bytes_ > kMaxWaitingAttributeBytes)
    SendOldest();
}

void Outbox::Empty() {
  while (!waiting_.empty()) SendOldest();
}

void Outbox::SendOldest() {
  if (const auto* message = std::get_if<Message>(&waiting_.front())) {
    attribute_bytes_ -= AttributeBytes(*message);
    link_.Send(*message);
  } else {
    SendBytes(std::get<Unread>(waiting_.front()));
  }
  waiting_.pop_front();
}

void Outbox::SendBytes(const Unread& unread) {
  for (uint64_t offset = unread.extent.offset; offset < unread.extent.end();) {
    const segment::Piece piece = reader_.Next();
    if (piece.lost)
      throw describe_loss_(unread.file, unread.extent.Within({offset, piece.bytes.size()}).stored);
    for (base::ByteView rest = piece.bytes; !rest.empty();) {
      const size_t count = std::min(rest.size(), context_.limits().stream_block_bytes);
      link_.Send(message::Data{offset, rest.first(count)});
      rest = rest.subspan(count);
      offset += count;
      context_.Advance(count);
    }
  }
  unread_bytes_ -= unread.extent.length();
}

}  // namespace weft::replica
