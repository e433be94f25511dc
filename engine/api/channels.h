// The real pipes that replication runs through.
#pragma once

#include <string>
#include <vector>

#include "api/child_process.h"
#include "replica/link.h"

namespace weft::api {

// Over descriptors of any kind. It neither owns them nor changes their flags.
class DescriptorChannel : public replica::Channel {
 public:
  DescriptorChannel(int input, int output) : input_(input), output_(output) {}

  std::optional<size_t> Read(std::span<uint8_t> buffer, io::Duration timeout) override;
  std::optional<size_t> Write(base::ByteView bytes, io::Duration timeout) override;

 private:
  int input_;
  int output_;
};

// Two ends that are joined. Unlike a pipe, a socket can be written with no risk of SIGPIPE.
struct SocketPair {
  SocketPair();

  Descriptor near;
  Descriptor far;
};

// To a program that a command such as ssh starts.
class CommandChannel final : private SocketPair, public DescriptorChannel {
 public:
  // The command gets the words quoted for a shell, since ssh hands them to one.
  CommandChannel(const std::string& command, const std::vector<std::string>& words);

  // Gives the far side a moment to save what it has.
  ~CommandChannel() override;

  std::string DescribeEnd() override;

 private:
  std::string command_;
  ChildProcess child_;
};

}  // namespace weft::api
