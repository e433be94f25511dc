// Comparing and replicating snapshots. The contracts are those of weft/pool.h.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "context/context.h"
#include "replica/link.h"
#include "weft/replication.h"

namespace weft::replica {

void Diff(Context& context, const std::string& pool_file, std::string_view old_snapshot,
          std::string_view new_snapshot, const std::function<bool(const Change&)>& visit);

// The two ends of a run. Each throws what has stopped it, and the first also what has stopped the
// second. Whoever owns the channel closes it afterwards.
ReplicationReport Send(Context& context, const std::string& pool_file, Channel& channel);
void Receive(Context& context, const std::string& pool_file, Channel& channel);

void Promote(Context& context, const std::string& pool_file);

}  // namespace weft::replica
