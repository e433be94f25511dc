// What a test needs to act as several programs on one file.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace weft::test {

// Gives the result of a system call, or throws its errno.
template <typename Result>
Result Checked(Result result, const std::string& call) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), call);
  return result;
}

class Descriptor {
 public:
  Descriptor(const std::string& path, int flags)
      : number_(Checked(open(path.c_str(), flags | O_CLOEXEC, 0644), "open " + path)) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  int operator*() const { return number_; }

  std::string Read(off_t offset, size_t length) const {
    std::string bytes(length, '\0');
    bytes.resize(
        static_cast<size_t>(Checked(pread(number_, bytes.data(), length, offset), "read")));
    return bytes;
  }
  void Write(off_t offset, std::string_view bytes) const {
    Checked(pwrite(number_, bytes.data(), bytes.size(), offset), "write");
  }
  void Resize(off_t size) const { Checked(ftruncate(number_, size), "ftruncate"); }
  void Sync() const { Checked(fsync(number_), "fsync"); }

 private:
  int number_;
};

// Shared and writable: the start of a file, or memory that children share.
class Mapping {
 public:
  explicit Mapping(size_t size, int file = -1)
      : size_(size),
        start_(mmap(nullptr, size, PROT_READ | PROT_WRITE,
                    MAP_SHARED | (file < 0 ? MAP_ANONYMOUS : 0), file, 0)) {
    Checked(start_ == MAP_FAILED ? -1 : 0, "mmap");
  }
  Mapping(const Mapping&) = delete;
  ~Mapping() { munmap(start_, size_); }

  volatile char& operator[](size_t offset) const { return static_cast<char*>(start_)[offset]; }
  void Sync() const { Checked(msync(start_, size_, MS_SYNC), "msync"); }

  template <typename T>
  T& As() const {
    return *static_cast<T*>(start_);
  }

 private:
  size_t size_;
  void* start_;
};

// A function in a process of its own. It fails by throwing, and is killed with this object.
class Child {
 public:
  explicit Child(const std::function<void()>& work) : id_(Checked(fork(), "fork")) {
    if (id_ != 0) return;
    try {
      work();
    } catch (const std::exception& error) {
      dprintf(STDERR_FILENO, "%s\n", error.what());
      _exit(1);
    }
    _exit(0);
  }
  Child(const Child&) = delete;
  ~Child() {
    Signal(SIGKILL);
    Succeeds();
  }

  void Signal(int number) const {
    if (!status_) kill(id_, number);
  }
  bool HasEnded() { return Reap(WNOHANG); }

  // Waits for it.
  bool Succeeds() { return Reap(0) && status_ == 0; }

 private:
  bool Reap(int flags) {
    if (int status = 0; !status_ && waitpid(id_, &status, flags) == id_) status_ = status;
    return status_.has_value();
  }

  pid_t id_;
  std::optional<int> status_;
};

}  // namespace weft::test
