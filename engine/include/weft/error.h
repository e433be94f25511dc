#pragma once

#include <stdexcept>
#include <string>

#include "weft/export.h"

namespace weft {

// Why an operation could not finish. The C API returns these numbers negated; they never change.
enum class ErrorCode {
  kInvalidArgument = 1,  // The request makes no sense, whatever is on the disks.
  kTooFewShards = 2,     // Fewer than k shards are present.
  kUncorrectable = 3,    // More symbols are wrong than the code can locate.
  kUnsupported = 4,      // A forced kernel or back end cannot run here, or a format is too new.
  kOutOfMemory = 5,
  kNotFound = 6,
  kExists = 7,
  kIo = 8,
  kNoSpace = 9,
  kUnavailable = 10,  // Too few disks are present.
  kDataLoss = 11,     // Stored bytes cannot be read.
  kRefused = 12,      // The request would harm data: a wrong disk, a file where a directory is.
  kMalformed = 13,    // A pool file or a record cannot be parsed.
  kFork = 14,         // The disks hold two acknowledged histories.
  kCancelled = 15,
  kLimit = 16,  // The input is past a stated limit.
  kInternal = 17,
  kNoKey = 18,  // The key of an encrypted pool is missing or wrong.
};

// what() is one line for a person: the subject, the cause, and the next step where there is one.
// It quotes names as they are, so escape it before it goes to a terminal.
class WEFT_API Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& message);
  ~Error() override;

  ErrorCode code() const { return code_; }

 private:
  ErrorCode code_;
};

// A file operation that POSIX refuses, such as making a name that exists. Nothing was changed.
class WEFT_API FileError : public Error {
 public:
  // what() reads "subject: cause".
  FileError(int number, const std::string& subject);
  ~FileError() override;

  // An errno value.
  int number() const { return number_; }

 private:
  int number_;
};

}  // namespace weft
