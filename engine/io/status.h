// The outcome of a file-system call, as a value: most failures are worked around, not thrown.
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>

#include "weft/error.h"

namespace weft::io {

struct Status {
  int code = 0;  // An errno value.

  bool ok() const { return code == 0; }

  // Known not to exist, as opposed to unreachable.
  bool absent() const { return code == ENOENT || code == ENOTDIR; }
  bool full() const { return code == ENOSPC || code == EDQUOT; }

  std::string Message() const { return std::generic_category().message(code); }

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
