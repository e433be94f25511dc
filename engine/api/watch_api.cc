#include "api/guard.h"
#include "api/owned_status.h"
#include "api/pool_api_handle.h"

int weft_pool_watch(const weft_pool* pool, const weft_watch_options* options,
                    const weft_control* control) {
  using Seconds = std::chrono::duration<double>;
  using weft::api::OwnedStatus;
  return weft::api::Guard([&] {
    const weft_watch_options given = options == nullptr ? weft_watch_options{} : *options;
    weft::WatchOptions wanted{.heal = !(given.heal_after_seconds < 0)};
    if (given.interval_seconds != 0) wanted.interval = Seconds(given.interval_seconds);
    if (wanted.heal && given.heal_after_seconds != 0)
      wanted.heal_after = Seconds(given.heal_after_seconds);
    if (given.state_file != nullptr) wanted.state_file = given.state_file;
    if (given.on_event != nullptr) {
      wanted.on_event = [&](const weft::Event& event, const weft::PoolStatus& status) {
        const OwnedStatus owned(status);
        return given.on_event(given.context, std::string(Name(event.kind)).c_str(),
                              event.message.c_str(), &owned) == 0;
      };
    }
    if (given.on_check != nullptr) {
      wanted.on_check = [&](const weft::PoolStatus& status) {
        const OwnedStatus owned(status);
        given.on_check(given.context, &owned);
      };
    }
    weft::api::Steered(pool, control).Watch(wanted);
  });
}
