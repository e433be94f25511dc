// Messages over a pipe: a greeting with the version, and then blocks with checksums.
#pragma once

#include <chrono>
#include <optional>
#include <span>

#include "context/context.h"
#include "replica/message.h"

namespace weft::replica {

// Bytes both ways. Each call waits for `timeout` at most, and gives how many it has moved. It gives
// nothing once the other end has gone.
class Channel {
 public:
  virtual ~Channel() = default;
  virtual std::optional<size_t> Read(std::span<uint8_t> buffer, io::Duration timeout) = 0;
  virtual std::optional<size_t> Write(base::ByteView bytes, io::Duration timeout) = 0;

  // Why the other end has gone, if that is known.
  virtual std::string DescribeEnd() { return {}; }
};

inline constexpr uint32_t kStreamVersion = 1;

class Link {
 public:
  enum class Role : uint8_t { kSender, kReceiver };

  Link(Context& context, Channel& channel, Role role);

  // Messages gather until there is a block of them, or until Flush. If the other end has gone, both
  // throw the Failure that it has left, or else kIo.
  void Send(const Message& message);
  void Flush();

  // Nothing if no whole one has come within a moment. It throws kIo at the end of the stream,
  // kMalformed for damage, kUnsupported for a newer version, and a Failure as an Error.
  std::optional<Message> Poll();

  // Flushes, and waits for an answer of this kind.
  template <typename Kind>
  Kind Await() {
    Message message = Next();
    if (!std::holds_alternative<Kind>(message)) throw Senseless("a message is out of place");
    return std::get<Kind>(std::move(message));
  }

  // Flushes, and waits for any.
  Message Next();

  // Tells the other end, if that is still there.
  void Fail(const Error& error);

  bool has_peer_failed() const { return has_peer_failed_; }
  uint64_t sent_bytes() const { return sent_bytes_; }
  io::Duration last_heard() const { return last_heard_; }

 private:
  void WriteAll(base::ByteView bytes);
  [[noreturn]] void ThrowLastWord();
  bool Fill(size_t bytes);
  void CheckGreeting();
  bool ReadBlock();
  Error Damaged() const;
  std::string_view peer() const { return role_ == Role::kSender ? "the replica" : "the source"; }

  Context& context_;
  Channel& channel_;
  Role role_;

  base::ByteWriter out_;  // A block, with room for its length.
  uint64_t sent_blocks_ = 0;
  uint64_t sent_bytes_ = 0;
  io::Duration next_write_{};  // When the limit allows it.

  base::Bytes in_;
  size_t filled_ = 0;
  bool is_greeted_ = false;
  bool has_peer_failed_ = false;
  uint64_t taken_blocks_ = 0;
  uint64_t taken_bytes_ = 0;  // Before those of `in_`.
  base::ByteReader unread_{{}};
  io::Duration last_heard_;
};

}  // namespace weft::replica
