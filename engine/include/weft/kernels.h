#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "weft/export.h"

namespace weft {

// The kernel that the environment variable WEFT_KERNEL names, or else the fastest on this CPU.
// Throws Error (kUnsupported) if WEFT_KERNEL names one that cannot run here.
WEFT_API std::string_view KernelInUse();

// The kernels that this CPU runs, slowest first. The names last as long as the process.
WEFT_API std::vector<std::string_view> AvailableKernels();

// The kernels' own operation, for codes of your own, with nothing to set up: over GF(256) modulo
// 0x11D, outputs[i] = Σ matrix[i·inputs.size() + j] · inputs[j]. No output may overlap an input or
// another output.
WEFT_API void Multiply(std::span<const uint8_t> matrix, std::span<const uint8_t* const> inputs,
                       std::span<uint8_t* const> outputs, size_t length);

// The same, added (XOR) to what the outputs hold.
WEFT_API void MultiplyAdd(std::span<const uint8_t> matrix, std::span<const uint8_t* const> inputs,
                          std::span<uint8_t* const> outputs, size_t length);

}  // namespace weft
