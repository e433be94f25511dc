#include "pool/commit/settings.h"

#include <fmt/format.h>

#include "pool/commit/pool_writer.h"

namespace weft::pool {

void CheckSettings(const Settings& settings, const segment::Geometry& geometry) {
  if (settings.compression_level < 0 || settings.compression_level > kMaxCompressionLevel) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("the level of compression is from 0 to {}", kMaxCompressionLevel));
  }
  const int parity = settings.min_parity.value_or(0);
  if (parity >= 0 && parity <= static_cast<int>(geometry.m)) return;
  throw Error(
      ErrorCode::kInvalidArgument,
      fmt::format("min-parity={}: give 0 to {}, which is the pool's m", parity, geometry.m));
}

Settings Set(Context& context, const std::string& pool_file,
             const std::vector<std::string>& assignments) {
  context.SetKeyUse(KeyUse::kIfGiven);
  if (assignments.empty()) {
    return PoolReader(context, PinCommitted(context, pool_file, Await::kEnough))
        .root()
        .settings_in_effect();
  }
  Settings named;
  for (const std::string& assignment : assignments) Assign(named, assignment);
  return RunWriter(context, pool_file, "set", [&](PoolWriter& writer) {
    CheckSettings(named, writer.root().geometry);
    writer.RequireQuorum();
    Settings settings = writer.root().settings;
    for (const std::string& assignment : assignments) Assign(settings, assignment);
    writer.Prepare();
    writer.root().ChangeSettings(settings);
    writer.Commit();
    writer.Finish();
    return writer.root().settings_in_effect();
  });
}

}  // namespace weft::pool
