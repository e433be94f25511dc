#include "api/command_source.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <array>

#include "io/status.h"

namespace weft::api {
namespace {

constexpr int kCommandPollMilliseconds = 50;

}  // namespace

void CommandSource::CheckCancelled() const {
  if (cancelled_ && cancelled_()) throw Error(ErrorCode::kCancelled, "cancelled");
}

void CommandSource::Start() {
  constexpr int kPipeBytes = 1 << 20;
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw io::Status{errno}.ToError("cannot make a pipe");
  output_.Reset(ends[0]);
  const Descriptor write_end(ends[1]);
  fcntl(ends[0], F_SETFL, O_NONBLOCK);
  fcntl(ends[0], F_SETPIPE_SZ, kPipeBytes);
  const Descriptor nothing(role_ == Role::kKey ? open("/dev/null", O_RDONLY | O_CLOEXEC) : -1);
  child_.emplace(command_, std::vector<std::string>(),
                 role_ == Role::kKey ? nothing.number() : STDIN_FILENO, ends[1]);
}

void CommandSource::AwaitSuccess() {
  while (!child_.value().Wait(std::chrono::milliseconds(kCommandPollMilliseconds)))
    CheckCancelled();
  CheckCancelled();
  const std::optional<std::string>& failure = child_->failure();
  if (!failure) return;
  if (role_ == Role::kKey) throw Error(ErrorCode::kNoKey, "the key command " + *failure);
  throw Error(ErrorCode::kIo, fmt::format("`{}` {}, so nothing is stored", command_, *failure));
}

size_t CommandSource::Read(std::span<uint8_t> buffer) {
  if (!child_) Start();
  while (true) {
    const ssize_t count = read(output_.number(), buffer.data(), buffer.size());
    if (count > 0) return static_cast<size_t>(count);
    if (count == 0) break;
    if (errno != EAGAIN && errno != EINTR)
      throw io::Status{errno}.ToError("the output of the command");
    CheckCancelled();
    pollfd readable = {.fd = output_.number(), .events = POLLIN};
    poll(&readable, 1, kCommandPollMilliseconds);
  }
  AwaitSuccess();
  return 0;
}

}  // namespace weft::api
