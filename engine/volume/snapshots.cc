#include "volume/snapshots.h"

#include <fmt/format.h>

namespace weft::volume {

catalog::SnapshotRecord GetSnapshot(pool::OpenPool& pool, std::string_view name) {
  if (auto record = pool.catalog().snapshots().Find(name)) return std::move(*record);
  throw Error(ErrorCode::kNotFound,
              fmt::format("{}: no such snapshot; `weft snapshot list` shows what there is", name));
}

ChosenTree::ChosenTree(pool::OpenPool& pool, std::string_view snapshot) : pool_(pool) {
  if (snapshot.empty()) return;
  snapshot_ = std::make_unique<catalog::SnapshotTree>(pool.store(), GetSnapshot(pool, snapshot));
}

}  // namespace weft::volume
