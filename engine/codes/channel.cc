#include "weft/codes/channel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "codes/binomial.h"
#include "codes/require.h"
#include "weft/codes/entropy.h"

namespace weft::codes {
namespace {

// The standard's distributions differ between libraries, so a seed would too.
double DrawFraction(std::mt19937_64& random) {
  return static_cast<double>(random() >> 11) * 0x1p-53;
}

Symbol DrawBelow(uint32_t bound, std::mt19937_64& random) {
  return static_cast<Symbol>((random() >> 17) * bound >> 47);
}

}  // namespace

Channel::Channel(ChannelKind kind, Field field, double probability)
    : kind_(kind), field_(std::move(field)), probability_(probability) {
  Require(probability >= 0 && probability <= 1, "probability {} is not between 0 and 1",
          probability);
}

void Channel::RequireFieldOf(const LinearCode& code) const {
  Require(code.field() == field_, "the code and the channel are over different fields");
}

double Channel::Capacity() const {
  const double symbol_bits = std::log2(field_.size());
  if (kind_ == ChannelKind::kErasure) return (1 - probability_) * symbol_bits;
  const double noise_bits = Entropy(std::array{probability_, 1 - probability_}) +
                            probability_ * std::log2(field_.size() - 1);
  return std::max(0.0, symbol_bits - noise_bits);
}

Received Channel::Transmit(Word word, std::mt19937_64& random) const {
  field_.Check(word);
  Received received{std::move(word), {}};
  for (size_t position = 0; position < received.word.size(); ++position) {
    if (DrawFraction(random) >= probability_) continue;
    Symbol& symbol = received.word[position];
    if (kind_ == ChannelKind::kErasure) {
      symbol = 0;
      received.erasures.push_back(position);
    } else {
      symbol = field_.Add(symbol, static_cast<Symbol>(1 + DrawBelow(field_.size() - 1, random)));
    }
  }
  return received;
}

// The decoder is right exactly when few enough symbols are hit, so this is a binomial tail.
double Channel::WordErrorRate(const LinearCode& code) const {
  RequireFieldOf(code);
  if (probability_ == 1) return 1;
  const Distance distance = code.distance();
  const size_t bearable = kind_ == ChannelKind::kErasure ? distance.detects() : distance.corrects();
  const std::vector<double> terms =
      LogBinomialTerms(code.length(), probability_ / (1 - probability_), code.length());
  return std::min(1.0, std::exp(LogSum(std::span(terms).subspan(bearable + 1)) - LogSum(terms)));
}

double Channel::UndetectedErrorRate(const LinearCode& code) const {
  RequireFieldOf(code);
  if (kind_ == ChannelKind::kErasure) return 0;
  const std::vector<uint64_t> counts = code.WeightDistribution();
  double rate = 0;
  for (size_t weight = 1; weight < counts.size(); ++weight) {
    rate += static_cast<double>(counts[weight]) *
            std::pow(probability_ / (field_.size() - 1), weight) *
            std::pow(1 - probability_, code.length() - weight);
  }
  return rate;
}

WordErrors Channel::Simulate(const LinearCode& code, uint64_t words, uint64_t seed) const {
  RequireFieldOf(code);
  std::mt19937_64 random(seed);
  WordErrors errors;
  Word information(code.dimension());
  for (uint64_t i = 0; i < words; ++i) {
    for (Symbol& symbol : information) symbol = DrawBelow(field_.size(), random);
    const Word sent = code.EncodeSystematic(information);
    const Received received = Transmit(sent, random);
    const std::optional<Word> decoded = code.Correct(received.word, received.erasures);
    if (decoded != sent) ++(decoded ? errors.wrong : errors.failed);
  }
  return errors;
}

}  // namespace weft::codes
