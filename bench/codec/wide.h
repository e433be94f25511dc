// The races on wide codes.
#pragma once

#include <optional>
#include <string>

namespace weft::bench {

// Each rival takes part if the path of its shared library is given.
void AddWideRaces(const std::optional<std::string>& firedancer,
                  const std::optional<std::string>& leopard);

}  // namespace weft::bench
