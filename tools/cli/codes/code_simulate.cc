#include <algorithm>
#include <cmath>

#include "cli/codes/code_actions.h"
#include "cli/command.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/text.h"
#include "cli/units.h"
#include "weft/codes/channel.h"

namespace weft::cli {
namespace {

constexpr uint64_t kMaxRangePoints = 1000;
constexpr uint64_t kMaxSimulatedWords = 1'000'000'000;

double ProbabilityArgument(std::string_view text) {
  const std::optional<double> probability = ParseProbability(text);
  if (!probability) UsageError(fmt::format("-p: '{}' is not a probability from 0 to 1", text));
  return *probability;
}

double RoundToDigits(double value, int digits) {
  return ProbabilityArgument(fmt::format("{:.{}g}", value, digits));
}

// "0.01,0.1", where an item may be FROM:TO:COUNT, in even steps.
std::vector<double> ListedProbabilities(std::string_view text) {
  std::vector<double> probabilities;
  for (const std::string_view item : Split(text, ",")) {
    const std::vector<std::string_view> parts = Split(item, ":");
    const double from = ProbabilityArgument(parts.front());
    probabilities.push_back(from);
    if (parts.size() == 1) continue;
    const uint64_t count = parts.size() == 3 ? ParseInteger(parts[2]).value_or(0) : 0;
    if (count < 2 || count > kMaxRangePoints) {
      UsageError(fmt::format("-p: '{}' is not FROM:TO:COUNT with a count from 2 to {}", item,
                             kMaxRangePoints));
    }
    const double step = (ProbabilityArgument(parts[1]) - from) / static_cast<double>(count - 1);
    for (uint64_t i = 1; i < count; ++i) {
      const double point = std::clamp(from + step * static_cast<double>(i), 0.0, 1.0);
      probabilities.push_back(RoundToDigits(point, 12));
    }
  }
  return probabilities;
}

// Where the code goes from nearly always right to nearly always wrong.
std::vector<double> TellingProbabilities(const codes::LinearCode& code, codes::ChannelKind kind) {
  std::vector<double> probabilities;
  for (const double error_rate : {0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9}) {
    double low = 0;
    for (int halvings = 1; halvings <= 36; ++halvings) {
      const double middle = low + std::ldexp(1.0, -halvings);
      if (codes::Channel(kind, code.field(), middle).WordErrorRate(code) < error_rate) low = middle;
    }
    probabilities.push_back(RoundToDigits(low, 2));
  }
  probabilities.erase(std::unique(probabilities.begin(), probabilities.end()), probabilities.end());
  return probabilities;
}

// Fewer for a large code, to keep the whole table to a few seconds.
uint64_t DefaultWordCount(const codes::LinearCode& code) {
  const uint64_t steps = code.length() * (code.length() - code.dimension() + 8);
  uint64_t words = 10'000;
  while (words > 1 && words * steps > 200'000'000) words /= 10;
  return words;
}

}  // namespace

void SimulateCode(const codes::LinearCode& code, const ActionOptions& options) {
  const std::string channel_name = options.channel.value_or("symmetric");
  const codes::ChannelKind kind =
      channel_name == "erasure" ? codes::ChannelKind::kErasure : codes::ChannelKind::kSymmetric;
  const uint64_t seed = options.seed.value_or(1);
  const uint64_t words = options.words.value_or(DefaultWordCount(code));
  if (words < 1 || words > kMaxSimulatedWords) {
    UsageError(fmt::format("--words: {} is not from 1 to {}", words, kMaxSimulatedWords));
  }
  const std::vector<double> probabilities = options.probabilities
                                                ? ListedProbabilities(*options.probabilities)
                                                : TellingProbabilities(code, kind);
  const double rate = std::log2(code.field().size()) * static_cast<double>(code.dimension()) /
                      static_cast<double>(code.length());

  Json points = Json::array();
  std::vector<std::vector<std::string>> rows = {
      {"p", "Failed", "Wrong", "Measured rate", "Exact rate", "Capacity"}};
  for (const double probability : probabilities) {
    if (IsTerminal(Stream::kStderr)) {
      ShowStatusLine(fmt::format("Simulating p = {:.6g}, {} of {}", probability, points.size() + 1,
                                 probabilities.size()));
    }
    const codes::Channel channel(kind, code.field(), probability);
    const codes::WordErrors errors = channel.Simulate(code, words, seed);
    const double measured =
        static_cast<double>(errors.failed + errors.wrong) / static_cast<double>(words);
    const double exact = channel.WordErrorRate(code);
    points.push_back({{"p", probability},
                      {"failed", errors.failed},
                      {"wrong", errors.wrong},
                      {"measured", measured},
                      {"exact", exact},
                      {"capacity", channel.Capacity()}});
    rows.push_back({fmt::format("{:.6g}", probability), std::to_string(errors.failed),
                    std::to_string(errors.wrong), fmt::format("{:.3e}", measured),
                    fmt::format("{:.3e}", exact), fmt::format("{:.5f}", channel.Capacity())});
  }
  if (IsTerminal(Stream::kStderr)) ShowStatusLine("");
  if (options.json) {
    return PrintJson({{"n", code.length()},
                      {"k", code.dimension()},
                      {"d", code.distance().value},
                      {"d_is_exact", code.distance().is_exact},
                      {"rate", rate},
                      {"channel", channel_name},
                      {"words", words},
                      {"seed", seed},
                      {"points", points}});
  }
  Print("{}, carrying {:.5f} bits a symbol\n", CodeTitle(code), rate);
  Print("Word errors on the {} channel: {} words at each p, seed {}\n\n", channel_name, words,
        seed);
  PrintTable("lrrrrr", rows);
}

}  // namespace weft::cli
