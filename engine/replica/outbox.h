// Keeps messages in order while the bytes of files are read ahead.
#pragma once

#include <deque>
#include <functional>
#include <variant>

#include "pool/state/open_pool.h"
#include "replica/link.h"

namespace weft::replica {

class Outbox {
 public:
  // Gives the error for a file with bytes that cannot be read. All before them has been sent.
  using DescribeLoss = std::function<Error(InodeId file, const segment::Extent& lost)>;

  Outbox(pool::OpenPool& pool, Link& link, DescribeLoss describe_loss)
      : context_(pool.context()),
        link_(link),
        describe_loss_(std::move(describe_loss)),
        reader_(pool.NewReader()) {}

  void Add(Message message);
  void AddBytesOf(InodeId file, const catalog::FileExtent& extent);

  // Hands all that waits to the link.
  void Empty();

 private:
  struct Unread {
    InodeId file{};
    catalog::FileExtent extent;
  };

  void KeepInBounds();
  void SendOldest();
  void SendBytes(const Unread& unread);

  Context& context_;
  Link& link_;
  DescribeLoss describe_loss_;
  segment::RangeReader reader_;
  std::deque<std::variant<Message, Unread>> waiting_;
  uint64_t unread_bytes_ = 0;
  size_t attribute_bytes_ = 0;
};

}  // namespace weft::replica
