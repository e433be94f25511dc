// A shell command that runs beside this process.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace weft::api {

// It shares stderr with this process. If it is still running at the end of this object, it is
// terminated.
class ChildProcess {
 public:
  // `/bin/sh -c script`, with these as "$@", and copies of the two descriptors as stdin and stdout.
  ChildProcess(const std::string& script, std::vector<std::string> arguments, int input,
               int output);
  ChildProcess(const ChildProcess&) = delete;
  ~ChildProcess();

  // Returns whether it has ended within that time.
  bool Wait(std::chrono::milliseconds time);

  // Once it has ended: nothing for an exit with 0, and else such as "exited with 1".
  const std::optional<std::string>& failure() const { return failure_; }

 private:
  pid_t id_ = 0;
  std::optional<std::string> failure_;
};

// Closes it at its end.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  ~Descriptor() { Reset(); }

  int number() const { return number_; }
  void Reset(int number = -1);

 private:
  int number_;
};

}  // namespace weft::api
