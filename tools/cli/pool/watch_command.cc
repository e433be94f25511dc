#include <ctime>
#include <filesystem>
#include <memory>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/hook.h"
#include "cli/pool/status_json.h"
#include "cli/supervisor.h"
#include "cli/text.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct WatchArguments {
  std::string pool;
  std::string interval = "1m";
  std::string heal_after = "30m";
  std::string hook_timeout = "1m";
  bool no_heal = false;
  std::string on_event;
  std::string heartbeat;
  std::string state_file;
  bool test = false;
  WorkArguments work{.quiet = true};
};

class Messenger {
 public:
  Messenger(const WatchArguments& arguments, const Control& control)
      : pool_(std::filesystem::absolute(arguments.pool)),
        on_event_{arguments.on_event, ParseTime("--hook-timeout", arguments.hook_timeout),
                  control.cancelled},
        heartbeat_{arguments.heartbeat, on_event_.time_limit, control.cancelled} {}

  bool Send(const Event& event, const PoolStatus& status) const {
    Note(fmt::format("{}: {}", Name(event.kind), event.message));
    const auto failure = Run(on_event_, Name(event.kind), event, status);
    if (failure) Warn("the command of --on-event " + *failure);
    return !failure;
  }

  // A failure is told when it is new.
  void Beat(const PoolStatus& status) {
    const Event beat{.seconds = std::time(nullptr),
                     .message = fmt::format("the pool is {}", Name(status.state))};
    const auto failure = Run(heartbeat_, "heartbeat", beat, status);
    if (std::exchange(last_beat_failure_, failure) != failure && failure)
      Warn("the command of --heartbeat " + *failure);
  }

 private:
  std::optional<std::string> Run(const Hook& hook, std::string_view name, const Event& event,
                                 const PoolStatus& status) const {
    constexpr size_t kMostMessageBytes = 2000;
    if (hook.command.empty()) return std::nullopt;
    const Json input = {{"event", name},
                        {"message", event.message},
                        {"time", event.seconds},
                        {"pool", pool_},
                        {"status", StatusJson(status)}};
    return hook.Run(
        {fmt::format("WEFT_EVENT={}", name), "WEFT_POOL=" + pool_,
         "WEFT_MESSAGE=" + EscapeForTerminal(event.message.substr(0, kMostMessageBytes))},
        JsonText(input) + "\n");
  }

  std::string pool_;
  Hook on_event_;
  Hook heartbeat_;
  std::optional<std::string> last_beat_failure_;
};

ExitCode RunWatch(const WatchArguments& arguments) {
  Supervisor supervisor(arguments.work);
  Messenger messenger(arguments, supervisor.control());
  const WatchOptions options{
      .interval = ParseTime("--interval", arguments.interval),
      .heal_after = arguments.heal_after == "0" ? std::chrono::seconds(0)
                                                : ParseTime("--heal-after", arguments.heal_after),
      .heal = !arguments.no_heal,
      .state_file = arguments.state_file,
      .on_event = [&](const Event& event,
                      const PoolStatus& status) { return messenger.Send(event, status); },
      .on_check = [&](const PoolStatus& status) { messenger.Beat(status); }};
  const Pool pool(arguments.pool, supervisor.control());
  if (!arguments.test) {
    pool.Watch(options);
    return ExitCode::kDone;
  }
  if (arguments.on_event.empty()) Warn("with no --on-event, events are only printed");
  const PoolStatus status = pool.Status();
  const Event test{EventKind::kTest, std::time(nullptr),
                   fmt::format("this is a test; the pool is {}", Name(status.state))};
  return messenger.Send(test, status) ? ExitCode::kDone : ExitCode::kFailed;
}

}  // namespace

Command WatchCommand() {
  auto arguments = std::make_shared<WatchArguments>();
  return {
      .name = "watch",
      .summary = "Tell of failing disks, and heal the pool",
      .details =
          "Runs until it is stopped. It heals around a disk that stays absent, brings one that "
          "returns up to date, and warns of errors, low space and an overdue scrub. It lets the "
          "disks sleep, but for one read a day.\n"
          "CMD runs under /bin/sh, with WEFT_EVENT, WEFT_POOL and WEFT_MESSAGE in its environment, "
          "and the event and the pool's status as JSON on stdin. Each event comes once, with a "
          "daily reminder while the pool is not healthy. If CMD fails, the event is sent again "
          "after the next check. The events are disk-failed, disk-returned, disk-errors, healing, "
          "healed, cannot-heal, healthy, damaged, space-low, scrub-overdue and test.",
      .examples = {"weft watch pool.toml --on-event 'logger \"$WEFT_MESSAGE\"'",
                   "weft watch pool.toml --on-event ./alert --test"},
      .parameters = {PoolParameter(&arguments->pool),
                     {"--interval TIME", &arguments->interval, "Between two checks (default: 1m)"},
                     {"--heal-after TIME", &arguments->heal_after,
                      "How long a disk may be absent (default: 30m)"},
                     {"--no-heal", &arguments->no_heal,
                      "Leave absent disks' shards where they are"},
                     {"--on-event CMD", &arguments->on_event, "Run this for each event"},
                     {"--heartbeat CMD", &arguments->heartbeat, "Run this after each check"},
                     {"--hook-timeout TIME", &arguments->hook_timeout,
                      "Kill a CMD that takes longer (default: 1m)"},
                     {"--state FILE", &arguments->state_file,
                      "Where it remembers what it has told (default: POOL.watch)"},
                     {"--test", &arguments->test, "Send one event, and exit"},
                     arguments->work.LimitOption()},
      .run = [arguments] { return RunWatch(*arguments); }};
}

}  // namespace weft::cli
