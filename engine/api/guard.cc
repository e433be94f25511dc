#include "api/guard.h"

#include <fmt/format.h>

#include <exception>
#include <iterator>
#include <new>

#include "weft/error.h"

namespace weft::api {
namespace {

// Of a fixed size, so that reporting a lack of memory needs none.
thread_local char last_error_message[1024];

int RememberError(int error, const char* message) {
  *fmt::format_to_n(last_error_message, sizeof last_error_message - 1, "{}", message).out = '\0';
  return error;
}

// By ErrorCode.
constexpr const char* kErrorTexts[] = {
    "success",
    "invalid argument",
    "too few shards are present",
    "more bytes are wrong than the code can correct",
    "not supported here",
    "out of memory",
    "not found",
    "already exists",
    "input/output error",
    "no space left",
    "too few disks are present",
    "stored data cannot be read",
    "refused, as it would harm data",
    "malformed file or record",
    "the disks hold two histories",
    "cancelled",
    "past a stated limit",
    "internal error",
    "the key is missing or wrong",
};
static_assert(std::ssize(kErrorTexts) == 1 + static_cast<int>(ErrorCode::kNoKey));

}  // namespace

int ReportCurrentException() noexcept {
  try {
    throw;
  } catch (const Error& error) {
    return RememberError(-static_cast<int>(error.code()), error.what());
  } catch (const std::bad_alloc&) {
    return RememberError(WEFT_ERROR_OUT_OF_MEMORY, weft_strerror(WEFT_ERROR_OUT_OF_MEMORY));
  } catch (const std::exception& error) {
    return RememberError(WEFT_ERROR_INTERNAL, error.what());
  } catch (...) {
    return RememberError(WEFT_ERROR_INTERNAL, weft_strerror(WEFT_ERROR_INTERNAL));
  }
}

void ThrowNullArgument(const char* name) {
  throw Error(ErrorCode::kInvalidArgument, fmt::format("{} is a null pointer", name));
}

}  // namespace weft::api

const char* weft_strerror(int error) {
  using weft::api::kErrorTexts;
  return error > 0 || error <= -std::ssize(kErrorTexts) ? "unknown error" : kErrorTexts[-error];
}

const char* weft_last_error() { return weft::api::last_error_message; }
