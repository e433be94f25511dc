#include "cli/json.h"

#include "cli/output.h"
#include "cli/text.h"

namespace weft::cli {
namespace {

void MakeStringsValid(Json& value) {
  if (value.is_string()) {
    value = EscapeInvalidUtf8(value.get_ref<const std::string&>());
  } else if (value.is_structured()) {
    for (Json& member : value) MakeStringsValid(member);
  }
}

}  // namespace

std::string JsonText(Json value, int indent) {
  static const bool ascii_only = IsTerminal(Stream::kStdout);
  MakeStringsValid(value);
  return value.dump(indent, ' ', ascii_only, Json::error_handler_t::replace);
}

void PrintJson(Json value) {
  Print("{}\n", JsonText(std::move(value), IsTerminal(Stream::kStdout) ? 2 : -1));
}

}  // namespace weft::cli
