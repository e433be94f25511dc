// The rivals on wide codes. Each learns of a loss only in the call that recovers from it.
#pragma once

#include <optional>

#include "bench/codec/library.h"
#include "bench/codec/race.h"

namespace weft::bench {

struct WideCoder {
  std::string name;
  Work encode;
  std::function<void(uint8_t** shards, const uint8_t* present)> recover;  // The data, in place.
};

WideCoder IsalCoder(const Shape& shape);

// Nothing for a code that it lacks. The library has the functions of fd_reedsol.h, or of leopard.h.
std::optional<WideCoder> FiredancerCoder(const Library& library, const Shape& shape);
std::optional<WideCoder> LeopardCoder(const Library& library, const Shape& shape);

}  // namespace weft::bench
