// What a watcher has told, and has yet to deliver. It is kept in a file, to outlast a restart.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <string>

#include "catalog/root.h"
#include "weft/watch.h"

namespace weft::watch {

// Past this, the oldest give way.
inline constexpr size_t kMaxUndelivered = 100;

// Times are in seconds since 1970.
struct Memory {
  catalog::PoolId pool{};
  std::map<std::string, int64_t, std::less<>> told;  // The conditions that hold, and since when.
  std::map<catalog::DiskId, uint64_t> errors;        // How many of each disk's it has told of.
  int64_t reminded = 0;  // When it last spoke of a pool that is not healthy.
  std::deque<Event> undelivered;

  bool operator==(const Memory&) const = default;
};

base::Bytes Encode(const Memory& memory);
std::optional<Memory> DecodeMemory(base::ByteView bytes);

}  // namespace weft::watch
