#ifndef WEFT_VOLUME_UNIQUE_BYTES_H_
#define WEFT_VOLUME_UNIQUE_BYTES_H_

#include <cstdint>
#include <map>

#include "pool/state/open_pool.h"

namespace weft::volume {

// What each snapshot alone uses, by its generation.
//
// Bytes only leave a tree, so of an origin's bytes only the oldest snapshot that has it can have
// some to itself: those that the next one lacks. Bytes that a restore has brought back are told
// apart only while the present tree has them.
std::map<uint64_t, uint64_t> CountUniqueBytes(pool::OpenPool& pool);

}  // namespace weft::volume

#endif  // WEFT_VOLUME_UNIQUE_BYTES_H_
