#include "cli/json.h"
#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/supervisor.h"
#include "cli/units.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct SlotArguments {
  std::string action;
  std::string pool;
  std::optional<int> slot;
  KeyArguments new_key;
  bool json = false;
  WorkArguments work;
};

void PrintSlots(const std::vector<KeySlotInfo>& slots, bool json) {
  Json list = Json::array();
  std::vector<std::vector<std::string>> rows = {{"SLOT", "CREATED"}};
  for (const KeySlotInfo& slot : slots) {
    list.push_back({{"slot", slot.number}, {"created", slot.created_seconds}});
    rows.push_back({fmt::to_string(slot.number), FormatTime(slot.created_seconds)});
  }
  json ? PrintJson(std::move(list)) : PrintTable("rl", rows);
}

ExitCode RunKey(const SlotArguments& arguments) {
  const std::string& action = arguments.action;
  if (arguments.slot && action != "remove") UsageError("SLOT is only for 'key remove'");
  if (arguments.json && action != "list") UsageError("--json is only for 'key list'");
  if (arguments.new_key.is_given() && action != "add" && action != "change")
    UsageError("a new key is only for 'key add' and 'key change'");
  Supervisor supervisor(arguments.work);
  const Pool pool(arguments.pool, supervisor.control());
  const Key new_key = arguments.new_key.Get(supervisor.control().cancelled);
  if (action == "list") PrintSlots(pool.ListKeys(), arguments.json);
  if (action == "add") supervisor.Summarize(fmt::format("Added key slot {}", pool.AddKey(new_key)));
  if (action == "change")
    supervisor.Summarize(fmt::format("Changed key slot {}", pool.ChangeKey(new_key)));
  if (action == "remove")
    supervisor.Summarize(fmt::format("Removed key slot {}", pool.RemoveKey(arguments.slot)));
  return ExitCode::kDone;
}

}  // namespace

Command KeyCommand() {
  auto arguments = std::make_shared<SlotArguments>();
  return {
      .name = "key",
      .summary = "List, add, change and remove the keys of an encrypted pool",
      .details =
          "Each slot holds the pool's master key under one key, and any of them opens the pool. "
          "All but list need one of those keys. The master key itself never changes.\n"
          "add: makes a slot for a new key.\n"
          "change: gives a new key to the slot that the present one opens.\n"
          "remove: removes SLOT, or else the slot that the key opens. The last cannot be removed.",
      .examples = {"weft key add pool.toml --new-key-file /etc/weft/pool.key",
                   "weft key change pool.toml", "weft key remove pool.toml 1"},
      .parameters =
          {{"ACTION", &arguments->action, "What to do", false, {"list", "add", "remove", "change"}},
           PoolParameter(&arguments->pool),
           {"[SLOT]", &arguments->slot, "The number of the slot to remove"},
           arguments->work.key.FileOption(),
           arguments->work.key.CommandOption(),
           {"--new-key-file FILE", &arguments->new_key.file,
            "The new key is in this file (default: ask)"},
           {"--new-key-command CMD", &arguments->new_key.command,
            "Or this shell command prints it"},
           JsonOption(&arguments->json),
           arguments->work.QuietOption()},
      .run = [arguments] { return RunKey(*arguments); }};
}

}  // namespace weft::cli
