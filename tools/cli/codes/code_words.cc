// `weft code encode` and `weft code decode`.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include "cli/codes/code_actions.h"
#include "cli/codes/word_text.h"
#include "cli/command.h"
#include "cli/json.h"
#include "cli/output.h"

namespace weft::cli {
namespace {

// Sixteen characters for each symbol of the longest code.
constexpr size_t kMaxWordTextBytes = 16 * codes::kMaxCodeLength;

std::string WordArgument(const ActionOptions& options) {
  if (!options.word) UsageError("WORD is missing; see 'weft code --help'");
  if (*options.word != "-") return *options.word;
  std::string text(kMaxWordTextBytes + 1, '\0');
  text.resize(std::fread(text.data(), 1, text.size(), stdin));
  if (std::ferror(stdin) != 0) {
    throw Error(ErrorCode::kIo, "cannot read stdin: " + std::generic_category().message(errno));
  }
  if (text.size() > kMaxWordTextBytes) {
    throw Error(ErrorCode::kLimit,
                fmt::format("the word on stdin is past the limit of {} bytes", kMaxWordTextBytes));
  }
  return text;
}

[[noreturn]] void ThrowUncorrectable(const std::string& reason) {
  throw Error(ErrorCode::kUncorrectable, "cannot decode: " + reason);
}

codes::Word CorrectedWord(const codes::LinearCode& code, const codes::Received& received) {
  if (auto codeword = code.Correct(received.word, received.erasures)) return *codeword;
  const codes::Distance distance = code.distance();
  const size_t erased = received.erasures.size();
  if (erased >= distance.value) {
    ThrowUncorrectable(fmt::format("too many erasures, {}, for {}; --nearest may still fill them",
                                   erased, DistanceText(distance)));
  }
  ThrowUncorrectable(fmt::format(
      "errors detected, but no codeword differs from the word in at most {} of its {}symbols ({})",
      (distance.value - 1 - erased) / 2, erased == 0 ? "" : "known ", DistanceText(distance)));
}

codes::Word NearestWord(const codes::LinearCode& code, const codes::Received& received) {
  if (received.erasures.empty()) return code.Nearest(received.word);
  if (auto codeword = code.FillErasures(received.word, received.erasures)) return *codeword;
  ThrowUncorrectable("the known symbols fit no codeword, or more than one");
}

std::vector<size_t> ErrorPositions(const codes::Received& received, const codes::Word& codeword) {
  std::vector<size_t> positions;
  for (size_t position = 0; position < codeword.size(); ++position) {
    if (codeword[position] != received.word[position] &&
        !std::binary_search(received.erasures.begin(), received.erasures.end(), position)) {
      positions.push_back(position);
    }
  }
  return positions;
}

}  // namespace

void EncodeWord(const codes::LinearCode& code, const ActionOptions& options) {
  const codes::Word message =
      ParseWord("WORD", WordArgument(options), code.field(), code.dimension() == 1);
  const codes::Word codeword = code.Encode(message);
  if (options.json) return PrintJson({{"message", message}, {"codeword", codeword}});
  Print("{}\n", WordText(codeword, code.field()));
}

void DecodeWord(const codes::LinearCode& code, const ActionOptions& options) {
  const codes::Field& field = code.field();
  const codes::Received received =
      ParseReceived("WORD", WordArgument(options), field, code.length() == 1);
  const codes::Word codeword =
      options.nearest ? NearestWord(code, received) : CorrectedWord(code, received);
  const codes::Word message = code.MessageOf(codeword);
  const std::vector<size_t> errors = ErrorPositions(received, codeword);
  std::optional<codes::Word> syndrome;
  if (received.erasures.empty()) syndrome = code.Syndrome(received.word);
  if (options.json) {
    return PrintJson({{"message", message},
                      {"codeword", codeword},
                      {"errors", errors},
                      {"erasures", received.erasures},
                      {"syndrome", syndrome ? Json(*syndrome) : Json()}});
  }
  std::vector<std::vector<std::string>> rows = {{"Message", WordText(message, field)},
                                                {"Codeword", WordText(codeword, field)}};
  if (syndrome) rows.push_back({"Syndrome", WordText(*syndrome, field)});
  rows.push_back(
      {"Errors", errors.empty() ? "none" : fmt::format("at {}", fmt::join(errors, ", "))});
  PrintTable("ll", rows);
}

}  // namespace weft::cli
