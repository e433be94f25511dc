#pragma once

#include "base/bytes.h"

namespace weft::seal {

// Bytes that are wiped when they go. Once one has been made, the process dumps no core.
class Secret {
 public:
  explicit Secret(size_t length);  // Zeros.
  explicit Secret(base::ByteView bytes);
  Secret(const Secret&) = default;
  Secret(Secret&&) = default;
  Secret& operator=(Secret other) noexcept {
    bytes_.swap(other.bytes_);
    return *this;
  }
  ~Secret();

  std::span<uint8_t> bytes() { return bytes_; }
  base::ByteView bytes() const { return bytes_; }

 private:
  base::Bytes bytes_;
};

void Wipe(std::span<uint8_t> bytes);

}  // namespace weft::seal
