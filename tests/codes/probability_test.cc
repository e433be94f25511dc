// Channels, sources and the model of loss.

#include <cmath>
#include <queue>

#include "tests/codes/code_checks.h"
#include "weft/codes/channel.h"
#include "weft/codes/durability.h"
#include "weft/codes/entropy.h"
#include "weft/codes/families.h"

namespace weft::codes {
namespace {

using testing::HasSubstr;
constexpr ChannelKind kSymmetric = ChannelKind::kSymmetric;
constexpr ChannelKind kErasure = ChannelKind::kErasure;

TEST(Channel, CapacitiesAreTheWorkedOnes) {
  EXPECT_NEAR(Channel(kSymmetric, Field(2), 0.001).Capacity(), 0.98859, 5e-6);
  EXPECT_EQ(Channel(kSymmetric, Field(2), 0).Capacity(), 1);
  EXPECT_EQ(Channel(kSymmetric, Field(2), 1).Capacity(), 1);
  EXPECT_NEAR(Channel(kSymmetric, Field(16), 0.1).Capacity(),
              4 + 0.9 * std::log2(0.9) + 0.1 * std::log2(0.1 / 15), 1e-12);
  EXPECT_NEAR(Channel(kSymmetric, Field(5), 0.8).Capacity(), 0, 1e-12);
  EXPECT_EQ(Channel(kErasure, Field(2), 0.25).Capacity(), 0.75);
  EXPECT_EQ(Channel(kErasure, Field(256), 0.25).Capacity(), 6);
  EXPECT_THAT(Refusal([] { return Channel(kErasure, Field(2), NAN); }), HasSubstr("probability"));
}

TEST(Channel, RepetitionByThreeHasTheWorkedErrorRates) {
  const LinearCode code = RepetitionCode(Field(2), 3);
  const Channel channel(kSymmetric, Field(2), 1.0 / 3);
  EXPECT_NEAR(channel.UndetectedErrorRate(code), 1.0 / 27, 1e-12);
  EXPECT_NEAR(channel.WordErrorRate(code), 7.0 / 27, 1e-12);
  EXPECT_EQ(Channel(kSymmetric, Field(2), 0).WordErrorRate(code), 0);
  EXPECT_EQ(Channel(kSymmetric, Field(2), 1).WordErrorRate(code), 1);
  EXPECT_NEAR(Channel(kErasure, Field(2), 1e-20).WordErrorRate(code) * 1e60, 1, 1e-9);
}

TEST(Channel, SimulationIsSeededAndMatchesTheExactRate) {
  constexpr uint64_t kWords = 4000;
  for (const LinearCode& code : {HammingCode(Field(2), 7), BchCode(15, 2), ParityCode(Field(3), 4),
                                 ReedSolomonCode(Field(16), 15, 9)}) {
    for (const Channel& channel :
         {Channel(kSymmetric, code.field(), 0.15), Channel(kErasure, code.field(), 0.35)}) {
      const WordErrors errors = channel.Simulate(code, kWords, 1);
      const double exact = channel.WordErrorRate(code);
      EXPECT_NEAR(static_cast<double>(errors.failed + errors.wrong) / kWords, exact,
                  4 * std::sqrt(exact * (1 - exact) / kWords))
          << "seed 1, length " << code.length();
    }
  }
  const Channel channel(kSymmetric, Field(2), 0.2);
  EXPECT_EQ(channel.Simulate(BchCode(15, 2), 500, 7), channel.Simulate(BchCode(15, 2), 500, 7));
  EXPECT_NE(channel.Simulate(BchCode(15, 2), 500, 7), channel.Simulate(BchCode(15, 2), 500, 8));
  EXPECT_EQ(channel.Simulate(HammingCode(Field(2), 7), 500, 7).failed, 0);
}

TEST(Source, EntropyAndHuffmanLengthsAreTheWorkedOnes) {
  const std::vector<double> source = {0.5, 0.25, 0.125, 0.0625, 0.0625};
  EXPECT_EQ(Entropy(source), 1.875);
  EXPECT_EQ(HuffmanLengths(source), (std::vector<size_t>{1, 2, 3, 4, 4}));
  EXPECT_EQ(HuffmanLengths(std::vector{0.1, 0.4, 0.2, 0.2, 0.1}),
            (std::vector<size_t>{3, 2, 2, 2, 3}));
  EXPECT_EQ(HuffmanLengths(std::vector{1.0}), std::vector<size_t>{0});
  EXPECT_NEAR(GaussianEntropy(1), 2.047096, 1e-6);
  EXPECT_NEAR(GaussianEntropy(4) - GaussianEntropy(1), 1, 1e-12);
  EXPECT_THAT(Refusal([] { return HuffmanLengths({}); }), HasSubstr("add up to 0"));
  EXPECT_THAT(Refusal([] { return Entropy(std::vector{1.5, -0.5}); }), HasSubstr("-0.5"));
  EXPECT_THAT(Refusal([] { return GaussianEntropy(0); }), HasSubstr("variance"));
}

TEST(Durability, UsableBytesAreWhatFillingTheEmptiestDisksFirstAchieves) {
  EXPECT_EQ(UsableBytes(std::vector<uint64_t>{1, 1, 2, 2, 3}, 2, 1), 6);
  EXPECT_EQ(UsableBytes(std::vector<uint64_t>{9, 9}, 2, 1), 0);
  for (uint32_t seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    std::vector<uint64_t> room(2 + random() % 8);
    for (uint64_t& bytes : room) bytes = random() % 20 * (random() % 20);
    const size_t width = 2 + random() % (room.size() - 1);
    const size_t k = 1 + random() % (width - 1);
    const uint64_t usable = UsableBytes(room, k, width - k);
    uint64_t stripes = 0;
    for (; std::sort(room.rbegin(), room.rend()), room[width - 1] > 0; ++stripes) {
      for (size_t i = 0; i < width; ++i) --room[i];
    }
    ASSERT_EQ(usable / k, stripes) << "seed " << seed;
  }
}

constexpr double kYearSeconds = 365.25 * 24 * 3600;

// One year from a healthy start, failure by failure, with repairs that take a fixed time.
bool LosesDataInAYear(const FailureModel& model, size_t m, std::mt19937_64& random) {
  std::exponential_distribution<double> life(-std::log(1 - model.annual_failure_rate) /
                                             kYearSeconds);
  std::priority_queue<double, std::vector<double>, std::greater<>> failures;
  for (size_t disk = 0; disk < model.disks; ++disk) failures.push(life(random));
  std::queue<double> repairs;
  while (failures.top() < kYearSeconds) {
    const double now = failures.top();
    failures.pop();
    while (!repairs.empty() && repairs.front() <= now) repairs.pop();
    repairs.push(now + model.repair_seconds);
    if (repairs.size() > m) return true;
    failures.push(repairs.back() + life(random));
  }
  return false;
}

// The disks are far worse than real ones, or no simulation would see a loss. That also strains the
// model, which errs on the high side by about the repair time's share of the year, and by the share
// of disks that are down.
TEST(Durability, TheChanceOfLossMatchesMonteCarlo) {
  constexpr int kYears = 200'000;
  constexpr double kDay = 24 * 3600;
  for (const auto& [model, m] : {std::pair<FailureModel, size_t>{{3, 0.02, kDay}, 0},
                                 {{8, 0.2, 3 * kDay}, 1},
                                 {{12, 0.5, 4 * kDay}, 2},
                                 {{20, 0.7, 4 * kDay}, 3}}) {
    std::mt19937_64 random(1);
    int losses = 0;
    for (int year = 0; year < kYears; ++year) losses += LosesDataInAYear(model, m, random) ? 1 : 0;
    const double expected = AnnualLossProbability(model, m) * kYears;
    const double noise = 4 * std::sqrt(expected);
    EXPECT_LT(losses, expected + noise) << "seed 1, m = " << m;
    EXPECT_GT(losses, 0.95 * expected - noise) << "seed 1, m = " << m;
    EXPECT_GT(losses, 2000) << "too few to tell anything";
  }
}

TEST(Durability, TheChanceOfLossStaysSaneAtTheExtremes) {
  EXPECT_EQ(AnnualLossProbability({8, 0, 1e5}, 2), 0);
  EXPECT_EQ(AnnualLossProbability({8, 0.02, 0}, 2), 0);
  EXPECT_NEAR(AnnualLossProbability({1024, 0.9, 1e12}, 2), 1, 1e-9);
  EXPECT_GT(AnnualLossProbability({40, 0.02, 1e5}, 20), 0);
  EXPECT_THAT(Refusal([] { return AnnualLossProbability({8, 1, 1e5}, 2); }), HasSubstr("below 1"));
}

}  // namespace
}  // namespace weft::codes
