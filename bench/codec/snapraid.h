// SnapRAID's coder as a rival. No distribution packages it as a library, so it is loaded from a
// path.
#pragma once

#include <string>

#include "bench/codec/library.h"
#include "bench/codec/rivals.h"

namespace weft::bench {

class SnapRaid {
 public:
  // `path` is a shared library with the functions of SnapRAID's raid.h.
  explicit SnapRaid(const std::string& path);

  // On its default Cauchy matrix. m is at most 6, and shards are whole, aligned cache lines. It
  // inverts the matrix in each call that reconstructs, as it has no way to do that beforehand.
  Work operator()(const Shape& shape, Task task) const;

 private:
  Library library_;
};

}  // namespace weft::bench
