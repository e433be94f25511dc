#include "bench/codec/wide.h"

#include <algorithm>
#include <random>

#include "bench/codec/weft_codec.h"
#include "bench/codec/wide_rivals.h"

namespace weft::bench {
namespace {

constexpr std::pair<int, int> kWideCodes[] = {{16, 16}, {10, 20},  {32, 32},  {29, 51},
                                              {64, 64}, {100, 20}, {128, 128}};
constexpr std::pair<int, int> kOtherWideCodes[] = {{12, 12}, {20, 20}, {24, 8},  {17, 40},
                                                   {50, 30}, {67, 67}, {200, 56}};

// Far more than any coder keeps.
constexpr size_t kLossPatterns = 1024;

using Flags = std::vector<uint8_t>;

WideCoder WeftCoder(const Shape& shape, const char* matrix) {
  const std::shared_ptr<weft_codec> codec = NewCodec(shape, matrix);
  const auto encode = [=](uint8_t** shards) {
    RequireOk(weft_encode(codec.get(), shards, shards + shape.k, shape.shard_bytes));
  };
  const auto recover = [=, wanted = std::vector<uint8_t*>(shape.shard_count())](
                           uint8_t** shards, const uint8_t* present) mutable {
    for (size_t i = 0; i < wanted.size(); ++i) {
      wanted[i] = i < shape.data_shards() || present[i] != 0 ? shards[i] : nullptr;
    }
    RequireOk(weft_reconstruct(codec.get(), wanted.data(), present, shape.shard_bytes));
  };
  return {"weft", encode, recover};
}

// Each lacks m/2 shards.
std::vector<Flags> RandomLosses(const Shape& shape) {
  std::mt19937 random(shape.shard_count());
  std::vector<Flags> patterns(kLossPatterns, Flags(shape.shard_count(), 1));
  for (Flags& present : patterns) {
    std::fill_n(present.begin(), shape.m / 2, 0);
    std::ranges::shuffle(present, random);
  }
  return patterns;
}

// A speed counts only if the coder gets the data back from its own parity.
void RequireRecovery(const WideCoder& coder, const Shape& shape, std::span<const Flags> losses) {
  std::vector<uint8_t*> shards = FirstStripe(shape);
  const std::vector<uint8_t> data(shards.front(), shards[shape.data_shards()]);
  for (const Flags& present : losses) {
    std::fill(shards[shape.data_shards()], shards.back() + shape.shard_bytes, 0x5A);
    coder.encode(shards.data());
    for (size_t i = 0; i < shards.size(); ++i) {
      if (present[i] == 0)
        std::for_each_n(shards[i], shape.shard_bytes, [](uint8_t& byte) { ++byte; });
    }
    coder.recover(shards.data(), present.data());
    if (!std::equal(data.begin(), data.end(), shards.front())) {
      throw std::runtime_error(coder.name + " does not recover the data");
    }
  }
}

void RequireSameParity(const WideCoder& one, const WideCoder& other, const Shape& shape) {
  std::vector<uint8_t*> shards = FirstStripe(shape);
  const std::span parity(shards[shape.data_shards()], shards.back() + shape.shard_bytes);
  one.encode(shards.data());
  const std::vector<uint8_t> expected(parity.begin(), parity.end());
  for (uint8_t* shard : std::span(shards).subspan(shape.data_shards()))
    std::fill_n(shard, shape.shard_bytes, 0);
  other.encode(shards.data());
  if (!std::ranges::equal(parity, expected)) {
    throw std::runtime_error(other.name + " writes other bytes than " + one.name);
  }
}

struct WideRace {
  const char* matrix;
  bool recovers;
  std::optional<Library> firedancer;
  std::optional<Library> leopard;

  std::vector<WideCoder> Coders(const Shape& shape) const {
    const bool is_backblaze = std::string_view(matrix) == "backblaze";
    std::vector<WideCoder> coders = {WeftCoder(shape, matrix), IsalCoder(shape)};
    if (auto coder = firedancer ? FiredancerCoder(*firedancer, shape) : std::nullopt) {
      if (is_backblaze) RequireSameParity(coders.front(), *coder, shape);
      coders.push_back(std::move(*coder));
    }
    // Leopard cannot write Backblaze's bytes.
    if (auto coder =
            leopard && (recovers || !is_backblaze) ? LeopardCoder(*leopard, shape) : std::nullopt) {
      coders.push_back(std::move(*coder));
    }
    return coders;
  }

  Runners operator()(const Shape& shape) const {
    const std::vector<Flags> losses = RandomLosses(shape);
    Runners runners;
    for (const WideCoder& coder : Coders(shape)) {
      RequireRecovery(coder, shape, std::span(losses).first(4));
      const auto recover_next = [=, next = size_t{0}](uint8_t** shards) mutable {
        coder.recover(shards, losses[next++ % losses.size()].data());
      };
      runners.push_back(recovers ? Runner{coder.name, recover_next, coder.encode}
                                 : Runner{coder.name, coder.encode});
    }
    return runners;
  }
};

}  // namespace

void AddWideRaces(const std::optional<std::string>& firedancer,
                  const std::optional<std::string>& leopard) {
  for (const auto& [prefix, codes] : {std::pair("wide-", std::span(kWideCodes)),
                                      std::pair("other-wide-", std::span(kOtherWideCodes))}) {
    for (const auto& [suite, matrix, recovers] : {std::tuple("encode", "wide", false),
                                                  {"encode-backblaze", "backblaze", false},
                                                  {"reconstruct", "wide", true},
                                                  {"reconstruct-backblaze", "backblaze", true}}) {
      const WideRace race{matrix, recovers, std::optional<Library>(firedancer),
                          std::optional<Library>(leopard)};
      for (const auto& [k, m] : codes) {
        for (const size_t bytes : {kKiB, 64 * kKiB}) {
          AddRace(std::string(prefix) + suite, {k, m, bytes, false, 0, kGapBytes}, race);
        }
      }
    }
  }
}

}  // namespace weft::bench
