#include "cli/command.h"

#include "cli/text.h"

namespace weft::cli {

std::vector<std::string_view> Parameter::OptionNames() const {
  std::vector<std::string_view> names = Split(syntax, ", ");
  std::erase_if(names, [](std::string_view word) { return !word.starts_with('-'); });
  return names;
}

std::vector<std::string_view> Parameter::ValueNames() const {
  std::vector<std::string_view> names = Split(syntax, ", [].");
  std::erase_if(names, [](std::string_view word) { return word.empty() || word.front() == '-'; });
  return names;
}

}  // namespace weft::cli
