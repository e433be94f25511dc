// Which snapshots a rule of retention keeps. No I/O.
#ifndef WEFT_VOLUME_RETENTION_H_
#define WEFT_VOLUME_RETENTION_H_

#include <span>
#include <vector>

#include "weft/options.h"
#include "weft/reports.h"

namespace weft::volume {

// Throws kInvalidArgument for a count of 0.
void CheckRetention(const SnapshotOptions& options);

bool HasRetention(const SnapshotOptions& options);

// A flag for each of the times, which are in the order in which the snapshots were made. With no
// rule, all are kept. The last is always kept, whatever the clock has done.
std::vector<bool> ChooseKept(std::span<const Timestamp> created, const SnapshotOptions& options);

}  // namespace weft::volume

#endif  // WEFT_VOLUME_RETENTION_H_
