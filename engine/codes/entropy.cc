#include "weft/codes/entropy.h"

#include <cmath>
#include <functional>
#include <numbers>
#include <queue>
#include <utility>

#include "codes/require.h"

namespace weft::codes {
namespace {

void RequireDistribution(std::span<const double> probabilities) {
  double sum = 0;
  for (const double probability : probabilities) {
    Require(probability >= 0, "{} is not a probability", probability);
    sum += probability;
  }
  Require(std::abs(sum - 1) <= 1e-6, "the probabilities add up to {}, not to 1", sum);
}

}  // namespace

double Entropy(std::span<const double> probabilities) {
  RequireDistribution(probabilities);
  double bits = 0;
  for (const double probability : probabilities) {
    if (probability > 0) bits -= probability * std::log2(probability);
  }
  return bits;
}

double GaussianEntropy(double variance) {
  Require(variance > 0, "variance {} is not above zero", variance);
  return std::log2(2 * std::numbers::pi * std::numbers::e * variance) / 2;
}

// The symbols are the first nodes of the tree, and each merge adds one, so a parent comes after its
// children. Ties go to the older node, which keeps the longest word as short as it can be.
std::vector<size_t> HuffmanLengths(std::span<const double> probabilities) {
  RequireDistribution(probabilities);
  const size_t symbols = probabilities.size();
  using Node = std::pair<double, size_t>;
  std::priority_queue<Node, std::vector<Node>, std::greater<>> lightest;
  for (size_t i = 0; i < symbols; ++i) lightest.emplace(probabilities[i], i);
  std::vector<size_t> parents(2 * symbols - 1);
  for (size_t parent = symbols; parent < parents.size(); ++parent) {
    double weight = 0;
    for (int child = 0; child < 2; ++child) {
      weight += lightest.top().first;
      parents[lightest.top().second] = parent;
      lightest.pop();
    }
    lightest.emplace(weight, parent);
  }
  std::vector<size_t> depths(parents.size());
  for (size_t node = parents.size() - 1; node-- > 0;) depths[node] = depths[parents[node]] + 1;
  depths.resize(symbols);
  return depths;
}

}  // namespace weft::codes
