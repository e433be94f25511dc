#include "api/channels.h"

#include <fmt/format.h>
#include <limits.h>  // NOLINT(modernize-deprecated-headers): PIPE_BUF is POSIX.
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "io/status.h"

namespace weft::api {
namespace {

bool IsReady(int descriptor, int16_t event, io::Duration timeout) {
  pollfd wanted = {.fd = descriptor, .events = event};
  return poll(&wanted, 1,
              static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(timeout).count())) > 0;
}

std::optional<size_t> Moved(ssize_t count) {
  if (count > 0) return static_cast<size_t>(count);
  return count < 0 && (errno == EAGAIN || errno == EINTR) ? std::optional<size_t>(0) : std::nullopt;
}

// Plain words stay as they are, so that a command which passes them to no shell works too.
std::string QuotedForShell(const std::string& word) {
  constexpr std::string_view kPlain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+,-./:@_";
  if (!word.empty() && word.find_first_not_of(kPlain) == std::string::npos) return word;
  std::string quoted = "'";
  for (const char letter : word)
    quoted += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
  return quoted + "'";
}

std::vector<std::string> QuotedForShell(std::vector<std::string> words) {
  for (std::string& word : words) word = QuotedForShell(word);
  return words;
}

// With nothing before them, the words would be run here.
std::string ScriptFor(const std::string& command) {
  const size_t last = command.find_last_not_of(" \t\n");
  return last == std::string::npos ? "" : command.substr(0, last + 1) + " \"$@\"";
}

}  // namespace

std::optional<size_t> DescriptorChannel::Read(std::span<uint8_t> buffer, io::Duration timeout) {
  if (!IsReady(input_, POLLIN, timeout)) return 0;
  return Moved(read(input_, buffer.data(), buffer.size()));
}

std::optional<size_t> DescriptorChannel::Write(base::ByteView bytes, io::Duration timeout) {
  if (!IsReady(output_, POLLOUT, timeout)) return 0;
  const ssize_t count = send(output_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  if (count >= 0 || errno != ENOTSOCK) return Moved(count);
  return Moved(write(output_, bytes.data(), std::min<size_t>(bytes.size(), PIPE_BUF)));
}

SocketPair::SocketPair() {
  constexpr int kBufferBytes = 2 << 20;
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw io::Status{errno}.ToError("cannot make a pipe");
  near.Reset(ends[0]);
  far.Reset(ends[1]);
  if (setsockopt(ends[0], SOL_SOCKET, SO_SNDBUFFORCE, &kBufferBytes, sizeof kBufferBytes) != 0) {
    setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &kBufferBytes, sizeof kBufferBytes);
  }
}

CommandChannel::CommandChannel(const std::string& command, const std::vector<std::string>& words)
    : DescriptorChannel(near.number(), near.number()),
      command_(command),
      child_(ScriptFor(command), QuotedForShell(words), far.number(), far.number()) {
  far.Reset();
}

CommandChannel::~CommandChannel() {
  near.Reset();
  child_.Wait(std::chrono::seconds(10));
}

std::string CommandChannel::DescribeEnd() {
  if (!child_.Wait(std::chrono::seconds(1))) return {};
  return fmt::format("`{}` {}", command_, child_.failure().value_or("exited with 0"));
}

}  // namespace weft::api
