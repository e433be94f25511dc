#pragma once

namespace weft::mount {

// Goes on in a child process, which has none of the descriptors that the command inherited but the
// standard three. The parent exits with 0 once the child has detached, or else as the child does.
class Daemon {
 public:
  Daemon();

  // Leaves the terminal and the working directory.
  void Detach() const;

 private:
  int ready_ = -1;
};

}  // namespace weft::mount
