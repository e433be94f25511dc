// Directories that are to become disks.
#pragma once

#include <string>
#include <vector>

#include "pool/disks/survey.h"

namespace weft::pool {

// Gives their absolute paths. Throws, having changed nothing, unless each is an empty directory or
// one that can be made, apart from the others and from the disks of `survey`. One that an
// interrupted run has labelled, or that holds only litter, counts as empty.
std::vector<std::string> CheckNewDisks(Context& context, const Survey& survey,
                                       const std::vector<std::string>& paths);

// Makes it a disk that is present and has no root yet. Durable on return.
Disk LabelNewDisk(io::FileSystem& files, const catalog::PoolId& pool, const std::string& path);

// Whoever can read the disks can read every file, whatever its mode.
void WarnIfAnyoneCanRead(Context& context, const Survey& survey);

}  // namespace weft::pool
