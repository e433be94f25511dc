#include <fmt/format.h>

#include "replica/operations.h"
#include "volume/revert.h"

namespace weft::replica {

void Promote(Context& context, const std::string& pool_file) {
  pool::RunWriter(context, pool_file, "promote", [&](pool::PoolWriter& writer) {
    writer.RequireQuorum();
    if (!writer.root().is_replica()) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{} is no replica, so it can be written already", pool_file));
    }
    writer.Prepare();
    const catalog::SnapshotRecord newest =
        writer.catalog().snapshots().Newest().value_or(catalog::SnapshotRecord());
    if (writer.root().replication->progress != catalog::ReplicaProgress{.base = newest.id})
      volume::RevertTo(writer, newest);
    writer.root().replication = {.family = writer.root().family(), .is_promoted = true};
    writer.Commit();
    writer.Finish();
    writer.WarnIfDoneWithout("done");
  });
}

}  // namespace weft::replica
