#pragma once

#include <fmt/format.h>

#include <utility>

#include "weft/error.h"

namespace weft::codes {

// Throws kInvalidArgument with the message unless the caller's input meets the condition.
template <typename... Arguments>
void Require(bool condition, fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  if (condition) [[likely]] {
    return;
  }
  throw Error(ErrorCode::kInvalidArgument,
              fmt::format(message, std::forward<Arguments>(arguments)...));
}

// The same for input that makes sense but is past a stated limit: throws kLimit.
template <typename... Arguments>
void RequireWithinLimit(bool condition, fmt::format_string<Arguments...> message,
                        Arguments&&... arguments) {
  if (condition) [[likely]] {
    return;
  }
  throw Error(ErrorCode::kLimit, fmt::format(message, std::forward<Arguments>(arguments)...));
}

}  // namespace weft::codes
