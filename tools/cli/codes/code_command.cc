#include <memory>

#include "cli/codes/code_actions.h"
#include "cli/codes/code_options.h"
#include "cli/codes/commands.h"

namespace weft::cli {
namespace {

struct CodeArguments {
  std::string action;
  CodeOptions code;
  ActionOptions options;
};

ExitCode RunCode(const CodeArguments& arguments) {
  const std::string& action = arguments.action;
  const ActionOptions& options = arguments.options;
  const bool simulates = action == "simulate";
  RefuseStrayOptions({
      {"WORD", options.word.has_value(), action == "encode" || action == "decode",
       "encode and decode"},
      {"--matrices", options.matrices, action == "info", "info"},
      {"--nearest", options.nearest, action == "decode", "decode"},
      {"--channel", options.channel.has_value(), simulates, "simulate"},
      {"-p", options.probabilities.has_value(), simulates, "simulate"},
      {"--words", options.words.has_value(), simulates, "simulate"},
      {"--seed", options.seed.has_value(), simulates, "simulate"},
  });
  const codes::LinearCode code = BuildCode(arguments.code);
  if (action == "info") ShowCodeInfo(code, options);
  if (action == "encode") EncodeWord(code, options);
  if (action == "decode") DecodeWord(code, options);
  if (simulates) SimulateCode(code, options);
  return ExitCode::kDone;
}

std::vector<Parameter> AllCodeParameters(CodeArguments& arguments) {
  ActionOptions& options = arguments.options;
  std::vector<Parameter> parameters = CodeParameters(arguments.code);
  parameters.insert(
      parameters.begin() + 1,
      {"[WORD]", &options.word, "As 0110 or 6,2,?,9, where ? is an erasure; - reads stdin"});
  parameters.insert(parameters.begin(), {.syntax = "ACTION",
                                         .target = &arguments.action,
                                         .help = "What to do",
                                         .choices = {"info", "encode", "decode", "simulate"}});
  parameters.insert(
      parameters.end(),
      {{"--matrices", &options.matrices, "info: show G and H of a code longer than 32 too"},
       {"--nearest", &options.nearest,
        "decode: take a nearest codeword however far, or fill any erasures that have one answer"},
       {.syntax = "--channel KIND",
        .target = &options.channel,
        .help = "simulate: the kind of channel (default symmetric)",
        .choices = {"symmetric", "erasure"}},
       {"-p, --probability LIST", &options.probabilities,
        "simulate: the chances that a symbol is hit, as 0.01,5% or FROM:TO:COUNT"},
       {"--words N", &options.words, "simulate: words at each p (default 10000 for a small code)"},
       {"--seed S", &options.seed, "simulate: the random seed (default 1)"},
       {"--json", &options.json, "Print JSON"}});
  return parameters;
}

}  // namespace

Command CodeCommand() {
  auto arguments = std::make_shared<CodeArguments>();
  return {.name = "code",
          .summary = "Describe, encode, decode and simulate block codes",
          .details =
              "decode corrects e errors and s erasures while 2e + s < d, and exits 4 when no "
              "codeword is that near. Where the search for d is past its limit, info gives a lower "
              "bound and says so, and decode keeps to that bound. simulate measures word error "
              "rates, and prints them beside the exact ones and the channel's capacity.",
          .examples = {"weft code info bch -n 15 -t 2", "weft code encode hamming -n 7 0110",
                       "weft code decode linear --generator 1110100/0111011/0011100 '0?001?1'",
                       "weft code decode rs --field 5 --points 0,1,2,3,4 -k 2 '?,?,2,?,1'",
                       "weft code simulate rs -n 255 -k 223 --systematic -p 0.03:0.09:7"},
          .parameters = AllCodeParameters(*arguments),
          .run = [arguments] { return RunCode(*arguments); }};
}

}  // namespace weft::cli
