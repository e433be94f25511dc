// The C calls that compare and replicate snapshots.

#include "api/guard.h"
#include "api/pool_api_handle.h"

using weft::api::Guard;
using weft::api::NotNull;
using weft::api::Steered;

namespace {

void TellReplicated(const weft::ReplicationReport& done, weft_replicated* report) {
  if (report != nullptr) *report = {done.snapshots.size(), done.sent_bytes};
}

}  // namespace

int weft_pool_diff(const weft_pool* pool, const char* old_snapshot, const char* new_snapshot,
                   int (*visit)(void* context, const weft_change* change), void* context,
                   const weft_control* control) {
  return Guard([&] {
    NotNull(visit, "visit");
    const auto tell = [&](const weft::Change& change) {
      const std::string kind(Name(change.kind));
      const weft_change view = {
          kind.c_str(), change.name.c_str(), static_cast<int>(change.type),
          change.kind == weft::ChangeKind::kRenamed ? change.old_name.c_str() : nullptr};
      return visit(context, &view) == 0;
    };
    Steered(pool, control)
        .Diff(NotNull(old_snapshot, "old_snapshot"), new_snapshot != nullptr ? new_snapshot : "",
              tell);
  });
}

int weft_pool_replicate(const weft_pool* pool, const weft_pool* replica, weft_replicated* report,
                        const weft_control* control) {
  return Guard([&] {
    const std::string replica_file = Steered(replica, nullptr).pool_file();
    TellReplicated(Steered(pool, control).Replicate(replica_file, {.replica_key = replica->key}),
                   report);
  });
}

int weft_pool_replicate_via(const weft_pool* pool, const char* via, const char* replica_file,
                            weft_replicated* report, const weft_control* control) {
  return Guard([&] {
    TellReplicated(
        Steered(pool, control)
            .Replicate(NotNull(replica_file, "replica_file"), {.via = NotNull(via, "via")}),
        report);
  });
}

int weft_pool_receive(const weft_pool* replica, int input, int output,
                      const weft_control* control) {
  return Guard([&] { Steered(replica, control).Receive(input, output); });
}

int weft_pool_promote(const weft_pool* replica, const weft_control* control) {
  return Guard([&] { Steered(replica, control).Promote(); });
}
