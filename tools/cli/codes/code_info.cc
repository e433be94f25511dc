#include "cli/codes/code_actions.h"
#include "cli/codes/word_text.h"
#include "cli/json.h"
#include "cli/output.h"
#include "weft/codes/bounds.h"
#include "weft/error.h"

namespace weft::cli {
namespace {

// Lengths up to which the matrices are shown unasked, and with --matrices.
constexpr size_t kShortCodeLength = 32;
constexpr size_t kMaxMatrixLength = 1024;

struct NamedMatrix {
  std::string_view key;
  std::string_view title;
  codes::Matrix matrix;
};

std::vector<NamedMatrix> MatricesToShow(const codes::LinearCode& code, bool is_asked) {
  if (!is_asked && code.length() > kShortCodeLength) return {};
  if (code.length() > kMaxMatrixLength) {
    throw Error(ErrorCode::kLimit, fmt::format("--matrices: length {} is past the limit of {}",
                                               code.length(), kMaxMatrixLength));
  }
  return {{"generator", "Generator", code.Generator()},
          {"systematic", "Systematic form", code.SystematicGenerator()},
          {"check", "Check matrix", code.CheckMatrix()}};
}

Json InfoJson(const codes::LinearCode& code, const std::vector<NamedMatrix>& matrices) {
  const codes::Distance distance = code.distance();
  Json info = {{"n", code.length()},
               {"k", code.dimension()},
               {"d", distance.value},
               {"d_is_exact", distance.is_exact},
               {"field", code.field().size()},
               {"poly", code.field().polynomial() == 0 ? Json() : Json(code.field().polynomial())},
               {"corrects", distance.corrects()},
               {"detects", distance.detects()},
               {"singleton_bound", codes::SingletonBound(code)},
               {"sphere_packing_bound", codes::SpherePackingBound(code)},
               {"mds", codes::IsMds(code)},
               {"perfect", codes::IsPerfect(code)}};
  const std::optional<codes::Polynomial>& generator = code.generator_polynomial();
  info["generator_poly"] = generator ? Json(PolynomialText(*generator)) : Json();
  for (const auto& [key, title, matrix] : matrices) {
    Json& rows = info[std::string(key)] = Json::array();
    for (size_t row = 0; row < matrix.rows(); ++row) {
      rows.push_back(codes::Word(matrix.Row(row).begin(), matrix.Row(row).end()));
    }
  }
  return info;
}

std::string Counted(size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

void PrintInfo(const codes::LinearCode& code, const std::vector<NamedMatrix>& matrices) {
  const codes::Distance distance = code.distance();
  Print("{}{}\n", CodeTitle(code),
        distance.is_exact ? "" : " (a lower bound: the search for d is past its limit)");
  const auto verdict = [&](bool holds, std::string_view property) {
    const std::string_view denial = distance.is_exact ? "not " : "not known to be ";
    return fmt::format("{}{}", holds ? "" : denial, property);
  };
  const double rate = static_cast<double>(code.dimension()) / static_cast<double>(code.length());
  std::vector<std::vector<std::string>> rows = {
      {"Rate", fmt::format("{:.4g}", rate)},
      {"Corrects", fmt::format("{}, or {}", Counted(distance.corrects(), "error"),
                               Counted(distance.detects(), "erasure"))},
      {"Detects", Counted(distance.detects(), "error")},
      {"Singleton bound",
       fmt::format("d <= {}: {}", codes::SingletonBound(code), verdict(codes::IsMds(code), "MDS"))},
      {"Sphere packing", fmt::format("d <= {}: {}", codes::SpherePackingBound(code),
                                     verdict(codes::IsPerfect(code), "perfect"))}};
  if (const std::optional<codes::Polynomial>& generator = code.generator_polynomial()) {
    rows.push_back({"Generator poly", PolynomialText(*generator)});
  }
  for (const auto& [key, title, matrix] : matrices) {
    if (key == "systematic" && matrix == matrices.front().matrix) continue;
    for (size_t row = 0; row < matrix.rows(); ++row) {
      rows.push_back({std::string(row == 0 ? title : ""), WordText(matrix.Row(row), code.field())});
    }
  }
  PrintTable("ll", rows);
}

}  // namespace

std::string DistanceText(const codes::Distance& distance) {
  return fmt::format("d {} {}", distance.is_exact ? "=" : ">=", distance.value);
}

std::string CodeTitle(const codes::LinearCode& code) {
  const uint32_t poly = code.field().polynomial();
  return fmt::format("[{}, {}] code over GF({}){}, {}", code.length(), code.dimension(),
                     code.field().size(), poly == 0 ? "" : fmt::format(" mod 0x{:X}", poly),
                     DistanceText(code.distance()));
}

void ShowCodeInfo(const codes::LinearCode& code, const ActionOptions& options) {
  const std::vector<NamedMatrix> matrices = MatricesToShow(code, options.matrices);
  if (options.json) return PrintJson(InfoJson(code, matrices));
  PrintInfo(code, matrices);
}

}  // namespace weft::cli
