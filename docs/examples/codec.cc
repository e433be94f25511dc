// Codes three shards of text at 3+2, loses two, and gets them back.
//   c++ -std=c++20 codec.cc $(pkg-config --cflags --libs weft)
#include <weft/codec.h>
#include <weft/error.h>

#include <array>
#include <iostream>
#include <string>

int main() try {
  constexpr size_t kLength = 5;
  std::string text = "warp and weft. ";
  text.resize(5 * kLength);  // Room for the parity.
  std::array<uint8_t*, 5> shards{};
  for (size_t i = 0; i < shards.size(); ++i) {
    shards[i] = reinterpret_cast<uint8_t*>(&text[i * kLength]);
  }

  const weft::Codec codec(3, 2);
  codec.Encode(std::span(shards).first(3), std::span(shards).last(2), kLength);

  text.replace(0, 2 * kLength, 2 * kLength, '?');
  const std::array<uint8_t, 5> present = {0, 0, 1, 1, 1};
  codec.Reconstruct(shards, present, kLength);
  std::cout << text.substr(0, 13) << '\n';
} catch (const weft::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
