// A stripe of random shards for the codec's tests.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <optional>
#include <random>
#include <span>
#include <vector>

#include "weft/codec.h"
#include "weft/error.h"

namespace weft::codec_test {

using Bytes = std::vector<uint8_t>;

// Seeded by --gtest_random_seed with --gtest_shuffle, and else the same each run.
class SeededTest : public testing::Test {
 protected:
  ~SeededTest() override {
    if (HasFailure()) ADD_FAILURE() << "seed " << seed_;
  }

  size_t Below(size_t bound) { return random_() % bound; }

  Bytes RandomBytes(size_t count) {
    Bytes bytes(count);
    for (uint8_t& byte : bytes) byte = static_cast<uint8_t>(random_());
    return bytes;
  }

  // The numbers below `count`, in a random order.
  std::vector<size_t> Shuffled(size_t count) {
    std::vector<size_t> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    std::shuffle(numbers.begin(), numbers.end(), random_);
    return numbers;
  }

 private:
  const int seed_ = GTEST_FLAG_GET(shuffle) ? testing::UnitTest::GetInstance()->random_seed() : 1;
  std::mt19937_64 random_{static_cast<uint64_t>(seed_)};
};

// k+m shards, each an allocation of its own so that a sanitizer sees any overrun.
class Stripe {
 public:
  // Cuts `data` into k shards, and encodes them.
  Stripe(const Codec& codec, const Bytes& data)
      : k_(static_cast<size_t>(codec.k())),
        length_(data.size() / k_),
        shards_(k_ + static_cast<size_t>(codec.m()), Bytes(length_)),
        present_(shards_.size(), 1) {
    for (size_t i = 0; i < k_; ++i) std::copy_n(&data[i * length_], length_, shards_[i].begin());
    const std::vector<uint8_t*> all = pointers();
    codec.Encode(std::span(all).first(k_), std::span(all).subspan(k_), length_);
  }

  size_t length() const { return length_; }
  size_t size() const { return shards_.size(); }
  Bytes& operator[](size_t shard) { return shards_[shard]; }
  const std::vector<Bytes>& shards() const { return shards_; }
  const Bytes& present() const { return present_; }

  std::vector<uint8_t*> pointers() {
    std::vector<uint8_t*> all;
    all.reserve(shards_.size());
    for (Bytes& shard : shards_) all.push_back(shard.data());
    return all;
  }

  // Marks the shard absent, and changes every byte of it.
  void Lose(size_t shard) {
    present_[shard] = 0;
    for (uint8_t& byte : shards_[shard]) byte ^= 0xA5;
  }

 private:
  size_t k_;
  size_t length_;
  std::vector<Bytes> shards_;
  Bytes present_;
};

class StripeTest : public SeededTest {
 protected:
  Stripe RandomStripe(const Codec& codec, size_t length) {
    return {codec, RandomBytes(static_cast<size_t>(codec.k()) * length)};
  }
};

// The code of the Error that `call` throws.
template <class Call>
std::optional<ErrorCode> ErrorOf(Call call) {
  try {
    call();
  } catch (const Error& error) {
    return error.code();
  }
  return std::nullopt;
}

}  // namespace weft::codec_test
