// The commands that describe a file of weft's, and weft itself.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <memory>

#include "cli/json.h"
#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/supervisor.h"
#include "cli/text.h"
#include "weft/kernels.h"
#include "weft/shards.h"

namespace weft::cli {
namespace {

struct InspectArguments {
  std::string path;
  bool json = false;
};

std::string ValueText(const Json& value) {
  return value.is_string() ? EscapeForTerminal(value.get<std::string>()) : value.dump();
}

// A key and its value a line; an array takes a line for each member.
void PrintDescription(Json description, bool json) {
  if (json) return PrintJson(std::move(description));
  std::vector<std::vector<std::string>> rows;
  for (const auto& field : description.items()) {
    std::string key = field.key();
    for (const Json& member : field.value()) {
      rows.push_back({std::exchange(key, ""), ValueText(member)});
    }
  }
  PrintTable("ll", rows);
}

ExitCode RunInspect(const InspectArguments& arguments) {
  const Inspection inspection = Inspect(arguments.path, WarningsOnly());
  Json description = {{"kind", inspection.kind}, {"intact", inspection.intact}};
  for (const InspectedField& field : inspection.fields) {
    std::visit([&](const auto& value) { description[field.name] = value; }, field.value);
  }
  PrintDescription(std::move(description), arguments.json);
  return inspection.intact ? ExitCode::kDone : ExitCode::kFailed;
}

ExitCode RunInfo(bool json) {
  const IoBackend io = IoBackendInUse();
  Json description = {{"version", WEFT_VERSION},
                      {"kernel", KernelInUse()},
                      {"kernels", AvailableKernels()},
                      {"io", io.name}};
  if (!io.reason.empty()) description["io_reason"] = io.reason;
  if (!json) description["kernels"] = fmt::format("{}", fmt::join(AvailableKernels(), " "));
  PrintDescription(std::move(description), json);
  return ExitCode::kDone;
}

}  // namespace

Command InspectCommand() {
  auto arguments = std::make_shared<InspectArguments>();
  return {.name = "inspect",
          .summary = "Decode a label, a shard or a catalog file",
          .details = "Checks all its checksums, and exits with 1 if any fails.",
          .examples = {"weft inspect shards/backup.tar.00.weft"},
          .parameters = {{"PATH", &arguments->path, "A file that weft wrote"},
                         JsonOption(&arguments->json)},
          .run = [arguments] { return RunInspect(*arguments); }};
}

Command InfoCommand() {
  auto json = std::make_shared<bool>();
  return {.name = "info",
          .summary = "Show the version, the coding kernel and the I/O back end",
          .examples = {"weft info --json"},
          .parameters = {JsonOption(json.get())},
          .run = [json] { return RunInfo(*json); }};
}

}  // namespace weft::cli
