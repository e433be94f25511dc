#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cli/command.h"
#include "weft/codes/linear_code.h"

namespace weft::cli {

// The part of a `weft code` command line that says which code.
struct CodeOptions {
  std::string family;
  std::optional<int> field;
  std::optional<int> poly;
  std::optional<std::string> generator;
  std::optional<std::string> check;
  std::optional<int> n;
  std::optional<int> k;
  std::optional<int> t;
  std::optional<std::string> generator_poly;
  std::optional<std::string> points;
  bool systematic = false;
  std::optional<int> first_root;
  std::optional<int> root_step;
  bool dual = false;
  int shorten = 0;
  bool extend = false;
};

// FAMILY, and then the options, which all fill `options`.
std::vector<Parameter> CodeParameters(CodeOptions& options);

codes::LinearCode BuildCode(const CodeOptions& options);

// An option that means something only in some uses, which `owner` names.
struct OptionUse {
  std::string_view name;
  bool is_given;
  bool applies;
  std::string_view owner;
};

// An option that was ignored would leave its user with another code than they think.
void RefuseStrayOptions(std::initializer_list<OptionUse> uses);

}  // namespace weft::cli
