#include <memory>
#include <utility>

#include "cli/json.h"
#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "cli/supervisor.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct DiffArguments {
  std::string pool;
  std::string old_snapshot;
  std::optional<std::string> new_snapshot;
  bool json = false;
  KeyArguments key;
};

Json ChangeJson(const Change& change) {
  Json object = {{"change", Name(change.kind)}};
  object.update(NamedObject(change.name));
  object["type"] = Name(change.type);
  object["old_name"] = nullptr;
  if (change.kind != ChangeKind::kRenamed) return object;
  const Json old = NamedObject(change.old_name);
  for (const auto& item : old.items()) object["old_" + item.key()] = item.value();
  return object;
}

std::string ChangeLine(const Change& change) {
  const auto shown = [&](const std::string& name) {
    return Displayed(name) + (change.type == EntryType::kDirectory && name != "/" ? "/" : "");
  };
  return fmt::format("{:<8}  {}{}", Name(change.kind),
                     change.kind == ChangeKind::kRenamed ? shown(change.old_name) + " -> " : "",
                     shown(change.name));
}

ExitCode RunDiff(const DiffArguments& arguments) {
  if (arguments.new_snapshot && arguments.new_snapshot->empty()) UsageError("NEW is empty");
  bool is_first = true;
  const auto print = [&](const Change& change) {
    if (arguments.json) {
      Print("{}\n{}", std::exchange(is_first, false) ? '[' : ',', JsonText(ChangeJson(change)));
    } else {
      Print("{}\n", ChangeLine(change));
    }
    return true;
  };
  Pool(arguments.pool, WarningsOnly(arguments.key))
      .Diff(arguments.old_snapshot, arguments.new_snapshot.value_or(""), print);
  if (arguments.json) WriteStdout(is_first ? "[]\n" : "\n]\n");
  return ExitCode::kDone;
}

}  // namespace

Command DiffCommand() {
  auto arguments = std::make_shared<DiffArguments>();
  return {.name = "diff",
          .summary = "Show what has changed since a snapshot",
          .details =
              "Each name is added, removed, modified, renamed, or has only new metadata: its mode, "
              "owner, mtime or "
              "extended attributes. It reads no data, and only the part of the catalog that has "
              "changed.",
          .examples = {"weft diff pool.toml before-upgrade",
                       "weft diff pool.toml monday tuesday --json"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"OLD", &arguments->old_snapshot, "A snapshot"},
                         {"[NEW]", &arguments->new_snapshot,
                          "Another (default: the files as they are now)"},
                         arguments->key.FileOption(),
                         arguments->key.CommandOption(),
                         JsonOption(&arguments->json)},
          .run = [arguments] { return RunDiff(*arguments); }};
}

}  // namespace weft::cli
