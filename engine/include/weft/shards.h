// One file spread over shard files, with no pool around them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "weft/control.h"
#include "weft/export.h"
#include "weft/options.h"
#include "weft/reports.h"

namespace weft {

struct SplitReport {
  uint64_t bytes = 0;
  std::vector<std::string> shards;
};

// Writes FILE.NN.weft for each of k+m shards, into one directory or one into each. They are
// durable on return. Overwrites nothing.
WEFT_API SplitReport Split(const std::string& file, int k, int m,
                           const std::vector<std::string>& directories,
                           const Control& control = {});

// Gives the file back from any k shards, in any order and under any names. Duplicates and
// strangers among them are reported to Control::warn.
WEFT_API TransferReport Join(const std::vector<std::string>& shards, const std::string& output,
                             const GetOptions& options = {}, const Control& control = {});
WEFT_API TransferReport JoinStream(const std::vector<std::string>& shards, const ByteSink& sink,
                                   const GetOptions& options = {}, const Control& control = {});

// Rewrites damaged shards where they are. A missing one goes to a listed path where no file is,
// else to the directory that has fewest.
WEFT_API MaintenanceReport Mend(const std::vector<std::string>& shards,
                                const Control& control = {});

struct InspectedField {
  std::string name;
  std::variant<uint64_t, std::string, std::vector<std::string>> value;
};

struct Inspection {
  std::string kind;  // "label", "root", "table" or "shard".
  bool intact = true;
  std::vector<InspectedField> fields;
};

// Decodes a file that weft wrote, and checks all its checksums. Throws kMalformed for any other.
WEFT_API Inspection Inspect(const std::string& path, const Control& control = {});

}  // namespace weft
