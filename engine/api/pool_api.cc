// The C calls that make, change and repair pools.
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "api/guard.h"
#include "api/pool_api_handle.h"

namespace weft::api {

namespace {

void TellLoss(const Loss& loss, const weft_control* control) {
  if (control == nullptr || control->lost == nullptr) return;
  if (loss.ranges.empty()) control->lost(control->context, loss.name.c_str(), 0, 0);
  for (const auto& [offset, length] : loss.ranges) {
    control->lost(control->context, loss.name.c_str(), offset, length);
  }
}

Error DataLoss(uint64_t count, const Loss& first) {
  return {ErrorCode::kDataLoss,
          fmt::format("{} file(s) cannot be read in full, such as {}", count, first.name)};
}

std::optional<std::chrono::duration<double>> ToTimeLimit(double seconds) {
  return seconds == 0 ? std::nullopt : std::optional(std::chrono::duration<double>(seconds));
}

std::optional<int> UnlessZero(int number) {
  return number == 0 ? std::nullopt : std::optional(number);
}

std::vector<std::string> Strings(const char* const* strings, size_t count, const char* name,
                                 const char* one) {
  std::vector<std::string> copies(count);
  for (size_t i = 0; i < count; ++i) copies[i] = NotNull(NotNull(strings, name)[i], one);
  return copies;
}

std::vector<std::string> DiskPaths(const char* const* disks, size_t count) {
  return Strings(disks, count, "disks", "a disk");
}

CreateOptions ToCreateOptions(int k, int m, const char* const* settings, size_t setting_count,
                              unsigned flags) {
  CheckFlags(flags, WEFT_PRIVATE);
  CreateOptions options{
      .k = UnlessZero(k), .m = UnlessZero(m), .is_private = (flags & WEFT_PRIVATE) != 0};
  for (const std::string& setting : Strings(settings, setting_count, "settings", "a setting"))
    Assign(options.settings, setting);
  return options;
}

PutOptions ToPutOptions(unsigned flags, unsigned allowed) {
  CheckFlags(flags, allowed);
  return {.update = (flags & WEFT_UPDATE) != 0,
          .degraded = (flags & WEFT_DEGRADED) != 0,
          .mirror = (flags & WEFT_DELETE) != 0,
          .checksum = (flags & WEFT_CHECKSUM) != 0,
          .one_file_system = (flags & WEFT_ONE_FILE_SYSTEM) != 0,
          .dry_run = (flags & WEFT_DRY_RUN) != 0};
}

void ThrowIfLost(const std::vector<Loss>& losses, const weft_control* control) {
  if (losses.empty()) return;
  for (const Loss& loss : losses) TellLoss(loss, control);
  throw DataLoss(losses.size(), losses.front());
}

// These three run `work`, and pass on what it returns as C takes it.

template <class Work>
int MakeHandle(weft_pool** pool, const char* pool_file, const Work& work) {
  return Guard([&] {
    *NotNull(pool, "pool") = nullptr;
    *pool =
        new weft_pool{std::filesystem::absolute(work(NotNull(pool_file, "pool_file")).pool_file())};
  });
}

template <class Work>
int Transfer(const weft_pool* pool, const weft_control* control, const Work& work,
             Pool (*steer)(const weft_pool*, const weft_control*) = Steered) {
  return Guard([&] {
    const TransferReport report = work(steer(pool, control));
    ThrowIfLost(report.losses, control);
    if (report.failures > 0) {
      throw Error(ErrorCode::kIo,
                  fmt::format("{} file(s) failed, each named in a warning", report.failures));
    }
  });
}

template <class Work>
int Maintain(const weft_pool* pool, weft_report* report, const weft_control* control,
             const Work& work, int* finished = nullptr) {
  return Guard([&] {
    const MaintenanceReport done = work(Steered(pool, control));
    if (report != nullptr) {
      *report = {static_cast<int>(done.state),
                 done.read_bytes,
                 done.written_bytes,
                 done.freed_bytes,
                 done.fault_count,
                 done.repaired_count};
    }
    if (finished != nullptr) *finished = done.finished ? 1 : 0;
    if (done.loss_count != 0) throw DataLoss(done.loss_count, done.losses.front());
  });
}

}  // namespace

Control ToControl(const weft_control* given, const Key& key) {
  const weft_control c = given == nullptr ? weft_control{} : *given;
  Control control = {
      .threads = c.threads, .limit_bytes_per_second = c.limit_bytes_per_second, .key = key};
  if (c.progress != nullptr) {
    control.progress = [c](const Progress& now) {
      c.progress(c.context, std::string(now.activity).c_str(), now.done_bytes, now.total_bytes);
    };
  }
  if (c.warn != nullptr) {
    control.warn = [c](std::string_view line) { c.warn(c.context, std::string(line).c_str()); };
  }
  if (c.cancelled != nullptr) control.cancelled = [c] { return c.cancelled(c.context) != 0; };
  if (c.warn != nullptr) {
    control.fault = [warn = control.warn](const Fault& fault) {
      warn(fmt::format("{}/{} at {}: {}", fault.disk, fault.file, fault.range.offset, fault.cause));
    };
  }
  control.lost = [c](const Loss& loss) { TellLoss(loss, &c); };
  return control;
}

Pool Steered(const weft_pool* pool, const weft_control* control) {
  if (NotNull(pool, "pool")->snapshot.empty()) return SteeredToRead(pool, control);
  throw Error(ErrorCode::kRefused, fmt::format("the snapshot {} can only be read", pool->snapshot));
}

Pool SteeredToRead(const weft_pool* pool, const weft_control* control) {
  NotNull(pool, "pool");
  return Pool(pool->pool_file, ToControl(control, pool->key));
}

void CheckFlags(unsigned flags, unsigned allowed) {
  if ((flags & ~allowed) == 0) return;
  throw Error(ErrorCode::kInvalidArgument,
              fmt::format("the flags {:#x} do not apply to this call", flags & ~allowed));
}

}  // namespace weft::api

using weft::Error;
using weft::ErrorCode;
using weft::Pool;
using weft::Replacement;
using weft::api::CheckFlags;
using weft::api::DiskPaths;
using weft::api::Maintain;
using weft::api::MakeHandle;
using weft::api::NotNull;
using weft::api::Strings;
using weft::api::ToControl;
using weft::api::ToPutOptions;
using weft::api::ToTimeLimit;
using weft::api::Transfer;
using weft::api::UnlessZero;

int weft_pool_create(weft_pool** pool, const char* pool_file, const char* const* disks,
                     size_t disk_count, int k, int m, const weft_control* control) {
  return weft_pool_create_with(pool, pool_file, disks, disk_count, k, m, nullptr, 0, 0, control);
}

int weft_pool_create_with(weft_pool** pool, const char* pool_file, const char* const* disks,
                          size_t disk_count, int k, int m, const char* const* settings,
                          size_t setting_count, unsigned flags, const weft_control* control) {
  return MakeHandle(pool, pool_file, [&](const char* path) {
    return Pool::Create(path, DiskPaths(disks, disk_count),
                        weft::api::ToCreateOptions(k, m, settings, setting_count, flags),
                        ToControl(control));
  });
}

int weft_pool_create_encrypted(weft_pool** pool, const char* pool_file, const char* const* disks,
                               size_t disk_count, int k, int m, const char* const* settings,
                               size_t setting_count, unsigned flags, const weft_key* key,
                               const weft_control* control) {
  const int result = MakeHandle(pool, pool_file, [&](const char* path) {
    weft::CreateOptions options = weft::api::ToCreateOptions(k, m, settings, setting_count, flags);
    options.encrypt = true;
    return Pool::Create(path, DiskPaths(disks, disk_count), options,
                        ToControl(control, NotNull(key, "key")->key));
  });
  return result == WEFT_OK ? weft_pool_use_key(*pool, key) : result;
}

int weft_pool_set(const weft_pool* pool, const char* const* assignments, size_t assignment_count,
                  void (*visit)(void* context, const char* key, const char* value), void* context,
                  const weft_control* control) {
  return weft::api::Guard([&] {
    const weft::Settings settings =
        weft::api::Steered(pool, control)
            .Set(Strings(assignments, assignment_count, "assignments", "an assignment"));
    for (const auto& [key, value] : Describe(settings)) {
      if (visit != nullptr) visit(context, key.c_str(), value.c_str());
    }
  });
}

int weft_pool_assemble(weft_pool** pool, const char* pool_file, const char* const* disks,
                       size_t disk_count, const weft_control* control) {
  return MakeHandle(pool, pool_file, [&](const char* path) {
    return Pool::Assemble(path, DiskPaths(disks, disk_count), ToControl(control));
  });
}

int weft_pool_open(weft_pool** pool, const char* pool_file) {
  return MakeHandle(pool, pool_file, [](const char* path) { return Pool(path); });
}

void weft_pool_close(weft_pool* pool) { delete pool; }

int weft_pool_put(const weft_pool* pool, const char* source, const char* name, unsigned flags,
                  const weft_control* control) {
  return weft_pool_put_tree(pool, source, name, nullptr, 0, nullptr, nullptr, flags, control);
}

int weft_pool_put_tree(const weft_pool* pool, const char* source, const char* name,
                       const char* const* exclude, size_t exclude_count,
                       void (*on_action)(void* context, int action, const char* name),
                       void* context, unsigned flags, const weft_control* control) {
  static_assert(WEFT_ACTION_REMOVE == static_cast<int>(weft::PutAction::kRemove));
  return Transfer(pool, control, [&](const Pool& steered) {
    weft::PutOptions options =
        ToPutOptions(flags, WEFT_UPDATE | WEFT_DEGRADED | WEFT_DRY_RUN | WEFT_DELETE |
                                WEFT_CHECKSUM | WEFT_ONE_FILE_SYSTEM);
    options.exclude = Strings(exclude, exclude_count, "exclude", "a pattern");
    if (on_action != nullptr) {
      options.on_action = [&](weft::PutAction action, std::string_view changed) {
        on_action(context, static_cast<int>(action), std::string(changed).c_str());
      };
    }
    return steered.Put(NotNull(source, "source"),
                       name == nullptr ? std::nullopt : std::optional<std::string>(name), options);
  });
}

int weft_pool_put_command(const weft_pool* pool, const char* name, const char* command,
                          unsigned flags, const weft_control* control) {
  return Transfer(pool, control, [&](const Pool& steered) {
    return steered.PutCommand(NotNull(command, "command"), NotNull(name, "name"),
                              ToPutOptions(flags, WEFT_DEGRADED));
  });
}

int weft_pool_put_bytes(const weft_pool* pool, const char* name, const void* bytes, size_t length,
                        unsigned flags, const weft_control* control) {
  return Transfer(pool, control, [&](const Pool& steered) {
    if (length > 0) NotNull(bytes, "bytes");
    std::span rest(static_cast<const uint8_t*>(bytes), length);
    const auto source = [&](std::span<uint8_t> buffer) {
      const size_t count = std::min(buffer.size(), rest.size());
      std::copy_n(rest.begin(), count, buffer.begin());
      rest = rest.subspan(count);
      return count;
    };
    return steered.PutStream(source, NotNull(name, "name"), ToPutOptions(flags, WEFT_DEGRADED));
  });
}

int weft_pool_put_stream(const weft_pool* pool, const char* name,
                         int64_t (*read)(void* context, void* buffer, size_t capacity),
                         void* context, unsigned flags, const weft_control* control) {
  return Transfer(pool, control, [&](const Pool& steered) {
    NotNull(read, "read");
    const auto source = [&](std::span<uint8_t> buffer) {
      const int64_t count = read(context, buffer.data(), buffer.size());
      if (count < 0 || count > std::ssize(buffer)) {
        throw Error(ErrorCode::kIo, fmt::format("{}: the read function gave {}", name, count));
      }
      return static_cast<size_t>(count);
    };
    return steered.PutStream(source, NotNull(name, "name"), ToPutOptions(flags, WEFT_DEGRADED));
  });
}

int weft_pool_get(const weft_pool* pool, const char* name, const char* destination, unsigned flags,
                  const weft_control* control) {
  return Transfer(
      pool, control,
      [&](const Pool& steered) {
        CheckFlags(flags, WEFT_FORCE | WEFT_SALVAGE | WEFT_UPDATE);
        return steered.Get(NotNull(name, "name"), NotNull(destination, "destination"),
                           {.force = (flags & WEFT_FORCE) != 0,
                            .salvage = (flags & WEFT_SALVAGE) != 0,
                            .snapshot = pool->snapshot,
                            .update = (flags & WEFT_UPDATE) != 0});
      },
      weft::api::SteeredToRead);
}

int weft_pool_move(const weft_pool* pool, const char* old_name, const char* new_name,
                   unsigned flags, const weft_control* control) {
  return weft::api::Guard([&] {
    CheckFlags(flags, WEFT_NO_REPLACE);
    weft::api::Steered(pool, control)
        .Move(NotNull(old_name, "old_name"), NotNull(new_name, "new_name"), flags == 0);
  });
}

int weft_pool_clone(const weft_pool* pool, const char* old_name, const char* new_name,
                    unsigned flags, const weft_control* control) {
  return weft::api::Guard([&] {
    CheckFlags(flags, WEFT_NO_REPLACE);
    const Pool steered = weft::api::SteeredToRead(pool, control);
    steered.Clone(NotNull(old_name, "old_name"), NotNull(new_name, "new_name"),
                  {pool->snapshot, flags == 0});
  });
}

int weft_pool_remove(const weft_pool* pool, const char* name, unsigned flags,
                     const weft_control* control) {
  return Transfer(pool, control, [&](const Pool& steered) {
    CheckFlags(flags, WEFT_RECURSIVE);
    return steered.Remove({NotNull(name, "name")}, flags != 0);
  });
}

int weft_pool_scrub(const weft_pool* pool, unsigned flags, weft_report* report,
                    const weft_control* control) {
  return weft_pool_scrub_for(pool, flags, 0, nullptr, report, control);
}

int weft_pool_scrub_for(const weft_pool* pool, unsigned flags, double seconds, int* finished,
                        weft_report* report, const weft_control* control) {
  const auto scrub = [&](const Pool& steered) {
    CheckFlags(flags, unsigned{WEFT_DRY_RUN} | WEFT_RESTART | WEFT_RESUME_ONLY | WEFT_MEND_CATALOG);
    return steered.Scrub({.dry_run = (flags & WEFT_DRY_RUN) != 0,
                          .restart = (flags & WEFT_RESTART) != 0,
                          .resume_only = (flags & WEFT_RESUME_ONLY) != 0,
                          .time_limit = ToTimeLimit(seconds),
                          .mend_catalog = (flags & WEFT_MEND_CATALOG) != 0});
  };
  return Maintain(pool, report, control, scrub, finished);
}

int weft_pool_rebuild(const weft_pool* pool, const weft_replacement* replacements,
                      size_t replacement_count, weft_report* report, const weft_control* control) {
  return Maintain(pool, report, control, [&](const Pool& steered) {
    std::vector<Replacement> list(replacement_count);
    for (size_t i = 0; i < replacement_count; ++i) {
      const weft_replacement& given = NotNull(replacements, "replacements")[i];
      list[i] = {NotNull(given.old_disk, "old_disk"), NotNull(given.new_disk, "new_disk")};
    }
    return steered.Rebuild(list);
  });
}

int weft_pool_heal(const weft_pool* pool, uint64_t* unhealed_bytes, weft_report* report,
                   const weft_control* control) {
  return Maintain(pool, report, control, [&](const Pool& steered) {
    weft::MaintenanceReport done = steered.Heal();
    if (unhealed_bytes != nullptr) *unhealed_bytes = done.unhealed_bytes;
    return done;
  });
}

int weft_pool_plan_restripe(const weft_pool* pool, int k, int m, weft_restripe_plan* plan) {
  return weft::api::Guard([&] {
    NotNull(plan, "plan");
    const weft::RestripePlan found =
        weft::api::Steered(pool, nullptr).PlanRestripe({.k = UnlessZero(k), .m = UnlessZero(m)});
    *plan = {found.segments,   found.read_bytes,       found.written_bytes,
             found.free_bytes, found.free_bytes_after, found.lacking_bytes};
  });
}

int weft_pool_add_disk(const weft_pool* pool, const char* disk, weft_report* report,
                       const weft_control* control) {
  return Maintain(pool, report, control,
                  [&](const Pool& steered) { return steered.AddDisks({NotNull(disk, "disk")}); });
}

int weft_pool_remove_disk(const weft_pool* pool, const char* disk, weft_report* report,
                          const weft_control* control) {
  return Maintain(pool, report, control,
                  [&](const Pool& steered) { return steered.RemoveDisk(NotNull(disk, "disk")); });
}

int weft_pool_restripe(const weft_pool* pool, int k, int m, weft_report* report,
                       const weft_control* control) {
  return Maintain(pool, report, control, [&](const Pool& steered) {
    return steered.Restripe({.k = UnlessZero(k), .m = UnlessZero(m)});
  });
}

int weft_pool_compact(const weft_pool* pool, weft_report* report, const weft_control* control) {
  return Maintain(pool, report, control, [](const Pool& steered) { return steered.Compact(); });
}

int weft_pool_compact_for(const weft_pool* pool, double threshold_percent, double seconds,
                          int* finished, weft_report* report, const weft_control* control) {
  const auto compact = [&](const Pool& steered) {
    return steered.Compact({threshold_percent, ToTimeLimit(seconds)});
  };
  return Maintain(pool, report, control, compact, finished);
}
