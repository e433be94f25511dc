#pragma once

#include "pool/disks/survey.h"

namespace weft::pool {

// Finds the absent members that are here after all, and have only lost their labels. A root named
// for a commit of this history shows the pool, and the shard files show which member it is. Comes
// after the labelled members have been found.
void RecogniseUnlabelled(io::FileSystem& files, Survey& survey);

}  // namespace weft::pool
