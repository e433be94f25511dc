#include "replica/link.h"

#include <fmt/format.h>

#include <algorithm>

#include "codec/hash.h"

namespace weft::replica {
namespace {

constexpr io::Duration kMoment = std::chrono::milliseconds(100);

// A greeting is eight letters, the version, and its complement.
constexpr std::string_view kSenderLetters = "weftsend";
constexpr std::string_view kReceiverLetters = "weftrecv";
constexpr size_t kGreetingBytes = 16;

// A block is its whole length, the complement of that, its number, messages, and a checksum of all
// but the first two. With the complement, damage cannot make a reader wait for bytes that never
// come.
constexpr size_t kLengthBytes = 8;
constexpr size_t kLeastBlockBytes = kLengthBytes + 16;
constexpr size_t kMostBlockBytes = size_t{1} << 20;

base::Bytes Checked(uint32_t number) {
  base::ByteWriter writer;
  writer.Fixed(number);
  writer.Fixed(~number);
  return writer.Take();
}

std::optional<uint32_t> ReadChecked(const uint8_t* bytes) {
  const auto number = base::Load<uint32_t>(bytes);
  return number == ~base::Load<uint32_t>(bytes + 4) ? std::optional(number) : std::nullopt;
}

}  // namespace

Link::Link(Context& context, Channel& channel, Role role)
    : context_(context),
      channel_(channel),
      role_(role),
      in_(kMostBlockBytes),
      last_heard_(context.files().Now()) {}

void Link::Send(const Message& message) {
  if (out_.size() == 0) {
    out_.Raw(Checked(0));
    out_.Fixed(sent_blocks_);
  }
  Write(out_, message);
  if (out_.size() >= context_.limits().stream_block_bytes) Flush();
}

void Link::Flush() {
  if (out_.size() == 0) return;
  if (sent_blocks_++ == 0) {
    base::ByteWriter greeting;
    greeting.Raw(base::AsBytes(role_ == Role::kSender ? kSenderLetters : kReceiverLetters));
    greeting.Raw(Checked(kStreamVersion));
    WriteAll(greeting.bytes());
  }
  out_.Fixed(codec::Hash(out_.bytes().subspan(kLengthBytes)));
  out_.Overwrite(Checked(static_cast<uint32_t>(out_.size())));
  WriteAll(out_.bytes());
  out_.Clear();
}

// Under a limit it writes a tenth of a second's worth at a time, so the other end sees no stall.
void Link::WriteAll(base::ByteView bytes) {
  const uint64_t limit = role_ == Role::kSender ? context_.control().limit_bytes_per_second : 0;
  while (!bytes.empty()) {
    context_.CheckCancelled();
    const size_t most =
        limit == 0 ? bytes.size() : std::min<uint64_t>(bytes.size(), limit / 10 + 1);
    const std::optional<size_t> count = channel_.Write(bytes.first(most), kMoment);
    if (!count) ThrowLastWord();
    bytes = bytes.subspan(*count);
    sent_bytes_ += *count;
    if (limit == 0) continue;
    const io::Duration now = context_.files().Now();
    next_write_ = std::max(next_write_, now - kMoment) +
                  io::Duration(*count * uint64_t{1'000'000'000} / limit);
    if (next_write_ > now) context_.Sleep(next_write_ - now);
  }
}

void Link::ThrowLastWord() {
  out_.Clear();
  for (int moments = 0; role_ == Role::kSender && moments < 100; ++moments) Poll();
  throw Error(ErrorCode::kIo,
              fmt::format("{} takes nothing more; run it again to go on from there", peer()));
}

void Link::Fail(const Error& error) {
  try {
    Send(message::Failure{
        error.code(), std::string(std::string_view(error.what()).substr(0, kMostBlockBytes / 16))});
    Flush();
  } catch (const Error&) {
    out_.Clear();
  }
}

Message Link::Next() {
  Flush();
  while (true) {
    context_.CheckCancelled();
    if (std::optional<Message> message = Poll()) return std::move(*message);
  }
}

std::optional<Message> Link::Poll() {
  if (unread_.empty() && !ReadBlock()) return std::nullopt;
  Message message = ReadMessage(unread_);
  if (!unread_.ok()) throw Senseless("a message cannot be parsed");
  if (const auto* failure = std::get_if<message::Failure>(&message)) {
    has_peer_failed_ = true;
    throw Error(failure->code, fmt::format("{}: {}", peer(), failure->text));
  }
  return message;
}

// Reads once at most. Returns whether the buffer has that many bytes.
bool Link::Fill(size_t bytes) {
  if (filled_ >= bytes) return true;
  const std::optional<size_t> count =
      channel_.Read(std::span(in_).first(bytes).subspan(filled_), kMoment);
  if (!count) {
    const std::string cause = channel_.DescribeEnd();
    const bool has_begun = taken_bytes_ + filled_ != 0;
    throw Error(ErrorCode::kIo,
                fmt::format("{}{}{}{}",
                            has_begun ? fmt::format("the stream from {} was cut short", peer())
                                      : fmt::format("{} did not answer", peer()),
                            cause.empty() ? "" : ": ", cause,
                            has_begun ? "; run it again to go on from there" : ""));
  }
  filled_ += *count;
  if (*count != 0) last_heard_ = context_.files().Now();
  return filled_ == bytes;
}

// As far as it has come.
void Link::CheckGreeting() {
  constexpr size_t kQuotedBytes = 60;
  const std::string_view letters = role_ == Role::kSender ? kReceiverLetters : kSenderLetters;
  const auto text = [&] { return base::AsText(in_).substr(0, filled_); };
  if (!letters.starts_with(text().substr(0, letters.size()))) {
    filled_ += channel_.Read(std::span(in_).first(kQuotedBytes).subspan(filled_), {}).value_or(0);
    std::string_view line = text().substr(std::min(text().find_first_not_of("\r\n"), filled_));
    line = line.substr(0, line.find_first_of(std::string_view("\r\n\0", 3)));
    throw Error(
        ErrorCode::kMalformed,
        fmt::format("{} said \"{}\", which is not weft's stream{}", peer(), line,
                    role_ == Role::kSender
                        ? "; the remote shell must print no greeting, so look at its start-up files"
                        : ""));
  }
  if (filled_ < kGreetingBytes) return;
  const std::optional<uint32_t> version = ReadChecked(&in_[letters.size()]);
  if (version.value_or(0) == 0) throw Damaged();
  if (*version > kStreamVersion) {
    throw Error(ErrorCode::kUnsupported, fmt::format("the stream from {} has the newer version {}, "
                                                     "and this weft knows only {}; upgrade weft",
                                                     peer(), *version, kStreamVersion));
  }
  is_greeted_ = true;
  taken_bytes_ += std::exchange(filled_, 0);
}

bool Link::ReadBlock() {
  if (!is_greeted_) {
    Fill(kGreetingBytes);
    CheckGreeting();
  }
  if (!is_greeted_ || !Fill(kLengthBytes)) return false;
  const size_t length = ReadChecked(in_.data()).value_or(0);
  if (length <= kLeastBlockBytes || length > kMostBlockBytes) throw Damaged();
  if (!Fill(length)) return false;
  const base::ByteView covered = std::span(in_).first(length - 8).subspan(kLengthBytes);
  if (codec::Hash(covered) != base::Load<uint64_t>(&in_[length - 8]) ||
      base::Load<uint64_t>(covered.data()) != taken_blocks_) {
    throw Damaged();
  }
  ++taken_blocks_;
  taken_bytes_ += std::exchange(filled_, 0);
  unread_ = base::ByteReader(covered.subspan(8));
  return true;
}

Error Link::Damaged() const {
  return {
      ErrorCode::kMalformed,
      fmt::format("the stream from {} is damaged after byte {}; run it again to go on from there",
                  peer(), taken_bytes_)};
}

}  // namespace weft::replica
