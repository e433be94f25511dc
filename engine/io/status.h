// The outcome of a file-system call, as a value: most failures are worked around, not thrown.
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>

#include "weft/error.h"

namespace weft::io {

// Causes that errno has no value for.
inline constexpr int kLate = 10001;       // The disk is slow, and the caller had a short deadline.
inline constexpr int kSilent = 10002;     // The disk has passed its deadline.
inline constexpr int kUnsettled = 10003;  // See WatchedDisk::fenced.
inline constexpr int kNoInodes = 10004;

struct Status {
  int code = 0;  // An errno value, or one of the above.

  bool ok() const { return code == 0; }

  // Known not to exist, as opposed to unreachable.
  bool absent() const { return code == ENOENT || code == ENOTDIR; }
  bool full() const { return code == ENOSPC || code == EDQUOT || code == kNoInodes; }
  bool denied() const { return code == EACCES || code == EPERM; }

  // Given up. The call may still take effect, and a read may still write into its buffer.
  bool unanswered() const { return code == kLate || code == kSilent; }

  std::string Message() const {
    if (unanswered()) return "the disk does not answer";
    if (code == kUnsettled) return "the disk has still not answered an earlier command";
    if (code == kNoInodes) return "no inodes are left on its file system";
    return std::generic_category().message(code);
  }

  // Reads "subject: cause".
  Error ToError(std::string_view subject) const {
    const ErrorCode kind = absent()         ? ErrorCode::kNotFound
                           : full()         ? ErrorCode::kNoSpace
                           : code == EEXIST ? ErrorCode::kExists
                                            : ErrorCode::kIo;
    return {kind, std::string(subject) + ": " + Message()};
  }

  void OrThrow(std::string_view subject) const {
    if (!ok()) throw ToError(subject);
  }
};

template <typename T>
struct Result {
  Status status;
  T value{};

  bool ok() const { return status.ok(); }

  T OrThrow(std::string_view subject) && {
    status.OrThrow(subject);
    return std::move(value);
  }
};

}  // namespace weft::io
