#pragma once

#include <cstdint>
#include <string>

#include "catalog/keys.h"
#include "weft/error.h"
#include "weft/volume_types.h"

namespace weft::volume {

// `number` is an errno value.
inline FileError Refusal(int number, NodeId node) {
  return {number, "inode " + std::to_string(node)};
}

inline FileError Refusal(int number, catalog::InodeId id) {
  return Refusal(number, static_cast<NodeId>(id));
}

}  // namespace weft::volume
