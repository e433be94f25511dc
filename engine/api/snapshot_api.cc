// The C calls for snapshots.
#include "api/guard.h"
#include "api/pool_api_handle.h"

using weft::api::Guard;
using weft::api::NotNull;
using weft::api::Steered;

namespace {

weft::SnapshotOptions RulesOfRetention(const weft_retention& keep) {
  const auto rule = [](uint64_t count) { return count == 0 ? std::nullopt : std::optional(count); };
  return {{},
          rule(keep.last),
          rule(keep.hourly),
          rule(keep.daily),
          rule(keep.weekly),
          rule(keep.monthly)};
}

}  // namespace

int weft_snapshot_create(const weft_pool* pool, const char* name, uint64_t keep,
                         const weft_control* control) {
  const weft_retention retention = {.last = keep};
  return weft_snapshot_create_keeping(pool, name, &retention, control);
}

int weft_snapshot_create_keeping(const weft_pool* pool, const char* name,
                                 const weft_retention* keep, const weft_control* control) {
  return Guard([&] {
    weft::SnapshotOptions options = RulesOfRetention(*NotNull(keep, "keep"));
    if (name != nullptr) options.name = name;
    Steered(pool, control).CreateSnapshot(options);
  });
}

int weft_snapshot_list(const weft_pool* pool,
                       int (*visit)(void* context, const weft_snapshot_info* snapshot),
                       void* context, const weft_control* control) {
  return Guard([&] {
    NotNull(visit, "visit");
    for (const weft::SnapshotInfo& info : Steered(pool, control).ListSnapshots()) {
      const weft_snapshot_info view = {info.name.c_str(), info.created.seconds,
                                       info.generation,   info.unique_bytes,
                                       info.id.c_str(),   info.is_base ? 1 : 0};
      if (visit(context, &view) != 0) return;
    }
  });
}

int weft_snapshot_delete(const weft_pool* pool, const char* name, const weft_control* control) {
  return Guard([&] { Steered(pool, control).DeleteSnapshots({NotNull(name, "name")}); });
}

int weft_snapshot_delete_base(const weft_pool* pool, const char* name,
                              const weft_control* control) {
  return Guard([&] { Steered(pool, control).DeleteSnapshots({NotNull(name, "name")}, true); });
}

int weft_snapshot_prune(const weft_pool* pool, const weft_retention* keep,
                        const weft_control* control) {
  return Guard(
      [&] { Steered(pool, control).PruneSnapshots(RulesOfRetention(*NotNull(keep, "keep"))); });
}

int weft_snapshot_restore(const weft_pool* pool, const char* snapshot, const char* name,
                          const weft_control* control) {
  return Guard([&] {
    Steered(pool, control)
        .RestoreSnapshot(NotNull(snapshot, "snapshot"), name != nullptr ? name : "");
  });
}

int weft_snapshot_open(weft_pool** snapshot, const weft_pool* pool, const char* name) {
  return Guard([&] {
    *NotNull(snapshot, "snapshot") = nullptr;
    if (*NotNull(name, "name") == '\0') {
      throw weft::Error(weft::ErrorCode::kInvalidArgument, "the snapshot's name is empty");
    }
    Steered(pool, nullptr).Open(name);
    *snapshot = new weft_pool{pool->pool_file, name, pool->key};
  });
}
