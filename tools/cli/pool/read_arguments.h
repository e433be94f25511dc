#pragma once

#include <optional>
#include <vector>

#include "cli/supervisor.h"
#include "weft/options.h"

namespace weft::cli {

// What get and join share.
struct ReadArguments {
  Size offset;
  std::optional<Size> length;
  bool force = false;
  bool salvage = false;
  WorkArguments work;

  // A command's own parameters, followed by these.
  std::vector<Parameter> After(std::vector<Parameter> parameters) {
    parameters.insert(
        parameters.end(),
        {{"--offset SIZE", &offset, "Start this far into the file"},
         {"--length SIZE", &length, "Stop after this many bytes"},
         {"-f, --force", &force, "Overwrite files that exist"},
         {"--salvage", &salvage,
          "Keep a damaged file, with zeros where it is unreadable; it replaces no file"},
         work.ThreadsOption(),
         work.QuietOption()});
    return parameters;
  }

  GetOptions options() const {
    GetOptions options = {.offset = offset.bytes, .force = force, .salvage = salvage};
    if (length) options.length = length->bytes;
    return options;
  }
};

}  // namespace weft::cli
