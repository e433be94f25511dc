// The functions that libFuzzer calls.
#include <algorithm>

#include "tests/fuzz/target.h"

extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  weft::fuzz::Fuzz({data, size});
  return 0;
}

// Now and then it starts again from a sample.
extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size,
                                          unsigned seed) {
  constexpr unsigned kRestartPeriod = 16;
  static const std::vector<weft::base::Bytes> samples = weft::fuzz::Samples();
  if (seed % kRestartPeriod == 0) {
    const weft::base::Bytes& sample = samples[seed / kRestartPeriod % samples.size()];
    size = std::min(sample.size(), max_size);
    std::copy_n(sample.begin(), size, data);
  }
  return LLVMFuzzerMutate(data, size, max_size);
}
