// RS(255,223) beside libfec: one thread, one word a call, the same words on both sides, in
// alternating rounds. Each side's output is checked after every round.

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <memory>
#include <numeric>
#include <random>
#include <stdexcept>
#include <vector>

#include "weft/codes/families.h"
#include "weft/kernels.h"

extern "C" {
#include <fec.h>
}

namespace weft::codes {
namespace {

constexpr size_t kLength = 255;
constexpr size_t kDimension = 223;
constexpr size_t kWords = 2000;
constexpr size_t kRounds = 15;

using Bytes = std::vector<uint8_t>;

struct Sample {
  Bytes sent;
  Bytes damaged;
  std::vector<size_t> erasures;
};

// Turns bytes that start as the damaged word into the word that was sent.
using Coder = std::function<void(const Sample&, Bytes&)>;

std::vector<Sample> MakeSamples(void* libfec, size_t errors, size_t erasures) {
  std::mt19937 random(1);
  std::vector<Sample> samples(kWords);
  std::vector<size_t> positions(kLength);
  std::iota(positions.begin(), positions.end(), 0);
  for (Sample& sample : samples) {
    sample.sent.resize(kLength);
    for (uint8_t& byte : sample.sent) byte = static_cast<uint8_t>(random());
    encode_rs_char(libfec, sample.sent.data(), &sample.sent[kDimension]);
    sample.damaged = sample.sent;
    std::shuffle(positions.begin(), positions.end(), random);
    for (size_t i = 0; i < errors + erasures; ++i) {
      sample.damaged[positions[i]] ^= static_cast<uint8_t>(1 + random() % 255);
    }
    sample.erasures.assign(positions.data(), positions.data() + erasures);
  }
  return samples;
}

// In MB of message a second.
double TimeRound(const std::vector<Sample>& samples, const Coder& coder) {
  std::vector<Bytes> words(samples.size());
  for (size_t i = 0; i < samples.size(); ++i) words[i] = samples[i].damaged;
  const auto start = std::chrono::steady_clock::now();
  for (size_t i = 0; i < samples.size(); ++i) coder(samples[i], words[i]);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  for (size_t i = 0; i < samples.size(); ++i) {
    if (words[i] != samples[i].sent) throw std::runtime_error("a word came out wrong");
  }
  return static_cast<double>(samples.size() * kDimension) / elapsed.count() / 1e6;
}

void Compare(std::string_view work, const std::vector<Sample>& samples, const Coder& ours,
             const Coder& theirs) {
  std::vector<double> our_speeds(kRounds);
  std::vector<double> their_speeds(kRounds);
  for (size_t round = 0; round < kRounds; ++round) {
    our_speeds[round] = TimeRound(samples, ours);
    their_speeds[round] = TimeRound(samples, theirs);
  }
  std::sort(our_speeds.begin(), our_speeds.end());
  std::sort(their_speeds.begin(), their_speeds.end());
  const double our_median = our_speeds[kRounds / 2];
  const double their_median = their_speeds[kRounds / 2];
  fmt::print("| {} | {:.0f} | {:.1f} | {:.1f}x |\n", work, our_median, their_median,
             our_median / their_median);
}

void CompareAll() {
  const LinearCode code = SystematicReedSolomonCode(Field::Bytes(), kLength, kDimension);
  const std::unique_ptr<void, void (*)(void*)> libfec(
      init_rs_char(8, 0x11D, 1, 1, kLength - kDimension, 0), free_rs_char);
  fmt::print("RS(255,223), kernel {}\n\n", KernelInUse());
  fmt::print("| Work | weft, MB/s | libfec, MB/s | Ratio |\n| --- | --- | --- | --- |\n");

  // weft's times include widening the bytes to symbols, and narrowing them again.
  const auto narrow = [](const Word& word, Bytes& bytes) {
    std::transform(word.begin(), word.end(), bytes.begin(),
                   [](Symbol symbol) { return static_cast<uint8_t>(symbol); });
  };
  std::vector<Sample> messages = MakeSamples(libfec.get(), 0, 0);
  for (Sample& sample : messages) std::fill_n(sample.damaged.rbegin(), kLength - kDimension, 0);
  Compare(
      "Encode", messages,
      [&](const Sample&, Bytes& bytes) {
        narrow(code.Encode(Word(bytes.data(), &bytes[kDimension])), bytes);
      },
      [&](const Sample&, Bytes& bytes) {
        encode_rs_char(libfec.get(), bytes.data(), &bytes[kDimension]);
      });

  const Coder ours = [&](const Sample& sample, Bytes& bytes) {
    narrow(code.Correct(Word(bytes.begin(), bytes.end()), sample.erasures).value(), bytes);
  };
  const Coder theirs = [&](const Sample& sample, Bytes& bytes) {
    int positions[kLength - kDimension];  // libfec also lists the errors here.
    std::transform(sample.erasures.begin(), sample.erasures.end(), positions,
                   [](size_t position) { return static_cast<int>(position); });
    decode_rs_char(libfec.get(), bytes.data(), positions, static_cast<int>(sample.erasures.size()));
  };
  Compare("Decode, no error", MakeSamples(libfec.get(), 0, 0), ours, theirs);
  Compare("Correct 16 errors", MakeSamples(libfec.get(), 16, 0), ours, theirs);
  Compare("Correct 8 errors, 16 erasures", MakeSamples(libfec.get(), 8, 16), ours, theirs);
  Compare("Correct 32 erasures", MakeSamples(libfec.get(), 0, 32), ours, theirs);
}

}  // namespace
}  // namespace weft::codes

int main() {
  try {
    weft::codes::CompareAll();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "codes_bench: %s\n", error.what());
    return 1;
  }
}
