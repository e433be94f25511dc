#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "api/child_process.h"

namespace weft::api {

// The output of a shell command, which starts with the first read. It shares stderr with this
// process. If it is still running at the end of this object, it is terminated.
class CommandSource {
 public:
  // One that gives data shares stdin too. One that gives a key must not take from what is stored.
  enum class Role : uint8_t { kData, kKey };

  CommandSource(std::string command, std::function<bool()> cancelled, Role role = Role::kData)
      : command_(std::move(command)), cancelled_(std::move(cancelled)), role_(role) {}

  // As a ByteSource. In place of the end, it throws kIo or kNoKey unless the command has exited
  // with 0.
  size_t Read(std::span<uint8_t> buffer);

 private:
  void Start();
  void AwaitSuccess();
  void CheckCancelled() const;

  std::string command_;
  std::function<bool()> cancelled_;
  Role role_;
  std::optional<ChildProcess> child_;
  Descriptor output_;
};

}  // namespace weft::api
