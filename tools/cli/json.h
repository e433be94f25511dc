#pragma once

#include <nlohmann/json.hpp>

namespace weft::cli {

// Keys stay in the order in which they are added.
using Json = nlohmann::ordered_json;

// The value as valid JSON text, whatever bytes its strings hold: a byte that is not UTF-8 becomes
// the four characters \xNN. On a terminal, all that is not ASCII is written as \uNNNN.
// `indent` is -1 for one line.
std::string JsonText(Json value, int indent = -1);

// JsonText on stdout: indented on a terminal, else as one line.
void PrintJson(Json value);

}  // namespace weft::cli
