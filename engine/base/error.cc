#include "weft/error.h"

#include <cerrno>
#include <system_error>

namespace weft {
namespace {

ErrorCode CodeOfErrno(int number) {
  switch (number) {
    case ENOENT:
    case ENODATA:
    case ENXIO:
    case ESTALE:
      return ErrorCode::kNotFound;
    case EEXIST:
      return ErrorCode::kExists;
    case ENOSPC:
      return ErrorCode::kNoSpace;
    case EINVAL:
      return ErrorCode::kInvalidArgument;
    case E2BIG:
    case EFBIG:
    case EMLINK:
    case ENAMETOOLONG:
    case ERANGE:
      return ErrorCode::kLimit;
    case EIO:
      return ErrorCode::kIo;
    default:
      return ErrorCode::kRefused;
  }
}

}  // namespace

Error::Error(ErrorCode code, const std::string& message)
    : std::runtime_error(message), code_(code) {}

Error::~Error() = default;

FileError::FileError(int number, const std::string& subject)
    : Error(CodeOfErrno(number), subject + ": " + std::generic_category().message(number)),
      number_(number) {}

FileError::~FileError() = default;

}  // namespace weft
