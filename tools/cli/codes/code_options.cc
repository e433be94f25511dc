#include "cli/codes/code_options.h"

#include <fmt/format.h>

#include <bit>

#include "cli/codes/word_text.h"
#include "weft/codes/families.h"

namespace weft::cli {
namespace {

template <typename Value>
const Value& Needed(const CodeOptions& options, const std::optional<Value>& value,
                    std::string_view syntax) {
  if (!value)
    UsageError(fmt::format("{} needs {}; see 'weft code --help'", options.family, syntax));
  return *value;
}

size_t NeededLength(const CodeOptions& options) {
  return static_cast<size_t>(Needed(options, options.n, "-n N, its length"));
}

codes::Field ChosenField(const CodeOptions& options, uint32_t default_size) {
  if (options.poly == 0) UsageError("--poly: polynomial 0 makes no field");
  const auto size = options.field ? static_cast<uint32_t>(*options.field) : default_size;
  return codes::Field(size, static_cast<uint32_t>(options.poly.value_or(0)));
}

codes::LinearCode BuildLinear(const CodeOptions& options, const codes::Field& field) {
  if (options.generator && options.check) UsageError("give --generator or --check, not both");
  if (options.check) {
    return codes::LinearCode::FromCheck(ParseMatrix("--check", *options.check, field));
  }
  const std::string& rows = Needed(options, options.generator, "--generator ROWS or --check ROWS");
  return codes::LinearCode::FromGenerator(ParseMatrix("--generator", rows, field));
}

// The symbols are bits, so --field and --poly are about where the roots lie.
codes::LinearCode BuildBch(CodeOptions options) {
  if (options.field == 2) options.field.reset();
  std::optional<codes::Field> root_field;
  if (options.field || options.poly) {
    const auto poly = static_cast<uint32_t>(options.poly.value_or(0));
    root_field = ChosenField(options, std::bit_floor(poly | 2));
  }
  const size_t length = NeededLength(options);
  const int errors = Needed(options, options.t, "-t T, the errors to correct");
  return codes::BchCode(length, static_cast<size_t>(errors), root_field);
}

codes::LinearCode BuildReedSolomon(const CodeOptions& options) {
  const codes::Field field = ChosenField(options, 256);
  const auto dimension = static_cast<size_t>(Needed(options, options.k, "-k K, its dimension"));
  if (options.systematic) {
    const codes::ConsecutiveRoots roots{static_cast<uint32_t>(options.first_root.value_or(1)),
                                        static_cast<uint32_t>(options.root_step.value_or(1))};
    return codes::SystematicReedSolomonCode(field, NeededLength(options), dimension, roots);
  }
  if (!options.points) return codes::ReedSolomonCode(field, NeededLength(options), dimension);
  const codes::Word points = ParseWord("--points", *options.points, field, options.n == 1);
  if (options.n && NeededLength(options) != points.size()) {
    UsageError(fmt::format("-n is {}, but --points has {} points", *options.n, points.size()));
  }
  return codes::ReedSolomonCode(field, points, dimension);
}

codes::LinearCode BuildFamily(const CodeOptions& options) {
  if (options.family == "bch") return BuildBch(options);
  if (options.family == "rs") return BuildReedSolomon(options);
  const codes::Field field = ChosenField(options, 2);
  if (options.family == "linear") return BuildLinear(options, field);
  const size_t length = NeededLength(options);
  if (options.family == "parity") return codes::ParityCode(field, length);
  if (options.family == "repetition") return codes::RepetitionCode(field, length);
  if (options.family == "hamming") return codes::HammingCode(field, length);
  const std::string& generator = Needed(options, options.generator_poly, "--generator-poly G");
  return codes::CyclicCode(ParsePolynomial("--generator-poly", generator, field), length);
}

}  // namespace

std::vector<Parameter> CodeParameters(CodeOptions& options) {
  return {
      {.syntax = "FAMILY",
       .target = &options.family,
       .help = "The kind of code",
       .choices = {"linear", "parity", "repetition", "hamming", "cyclic", "bch", "rs"}},
      {"--field Q", &options.field, "A prime, or 2^r up to 65536 (default 2; for rs, 256)"},
      {"--poly P", &options.poly, "The modulus of GF(2^r), such as 0x13; for bch, of its roots"},
      {"--generator ROWS", &options.generator, "linear: the matrix G, as 1011/0101"},
      {"--check ROWS", &options.check, "linear: the matrix H instead"},
      {"-n N", &options.n, "The length, before --shorten and --extend"},
      {"-k K", &options.k, "rs: the number of message symbols"},
      {"-t T", &options.t, "bch: the number of errors to correct"},
      {"--generator-poly G", &options.generator_poly, "cyclic: the generator, as 0xB or 1,0,1,1"},
      {"--points WORD", &options.points, "rs: where to evaluate (default: a generator's powers)"},
      {"--systematic", &options.systematic, "rs: the cyclic form, with the message first"},
      {"--first-root R", &options.first_root,
       "rs --systematic: the first root's power (default 1)"},
      {"--root-step S", &options.root_step, "rs --systematic: the step between roots (default 1)"},
      {"--dual", &options.dual, "Take the dual code, before --shorten and --extend"},
      {"--shorten Z", &options.shorten, "Drop Z message symbols"},
      {"--extend", &options.extend, "Add an overall parity symbol"}};
}

codes::LinearCode BuildCode(const CodeOptions& options) {
  const std::string& family = options.family;
  RefuseStrayOptions({
      {"--generator", options.generator.has_value(), family == "linear", "linear"},
      {"--check", options.check.has_value(), family == "linear", "linear"},
      {"-n", options.n.has_value(), family != "linear", "the families other than linear"},
      {"-k", options.k.has_value(), family == "rs", "rs"},
      {"-t", options.t.has_value(), family == "bch", "bch"},
      {"--generator-poly", options.generator_poly.has_value(), family == "cyclic", "cyclic"},
      {"--systematic", options.systematic, family == "rs", "rs"},
      {"--points", options.points.has_value(), family == "rs" && !options.systematic,
       "rs without --systematic"},
      {"--first-root", options.first_root.has_value(), options.systematic, "rs --systematic"},
      {"--root-step", options.root_step.has_value(), options.systematic, "rs --systematic"},
  });
  codes::LinearCode code = BuildFamily(options);
  if (options.dual) code = code.Dual();
  code = code.Shortened(static_cast<size_t>(options.shorten));
  return options.extend ? code.Extended() : code;
}

void RefuseStrayOptions(std::initializer_list<OptionUse> uses) {
  for (const OptionUse& use : uses) {
    if (use.is_given && !use.applies) {
      UsageError(fmt::format("{} is only for {}", use.name, use.owner));
    }
  }
}

}  // namespace weft::cli
