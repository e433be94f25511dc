#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <span>
#include <string>

namespace weft::api {

// The output of a shell command, which starts with the first read. It shares stdin and stderr with
// this process. If it is still running at the end of this object, it is terminated.
class CommandSource {
 public:
  CommandSource(std::string command, std::function<bool()> cancelled)
      : command_(std::move(command)), cancelled_(std::move(cancelled)) {}
  CommandSource(const CommandSource&) = delete;
  ~CommandSource();

  // As a ByteSource. In place of the end, it throws kIo unless the command has exited with 0.
  size_t Read(std::span<uint8_t> buffer);

 private:
  void Start();
  void AwaitSuccess();
  void CheckCancelled() const;

  std::string command_;
  std::function<bool()> cancelled_;
  pid_t child_ = 0;
  int output_ = -1;
};

}  // namespace weft::api
