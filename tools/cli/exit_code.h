#pragma once

#include "weft/error.h"

namespace weft::cli {

// Scripts depend on these numbers.
enum class ExitCode {
  kDone = 0,
  kFailed = 1,
  kUsage = 2,
  kDegraded = 3,  // Everything is readable, but protection is reduced.
  kDataLoss = 4,  // Some data cannot be read.
};

inline ExitCode ExitCodeFor(ErrorCode error) {
  switch (error) {
    case ErrorCode::kInvalidArgument:
      return ExitCode::kUsage;
    case ErrorCode::kDataLoss:
    case ErrorCode::kUncorrectable:
    case ErrorCode::kTooFewShards:
      return ExitCode::kDataLoss;
    default:
      return ExitCode::kFailed;
  }
}

}  // namespace weft::cli
