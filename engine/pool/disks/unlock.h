// Gets the master key of an encrypted pool, as far as the context's work needs it.
#pragma once

#include "context/context.h"
#include "pool/disks/survey.h"
#include "seal/keyring.h"

namespace weft::pool {

// Sets `survey.key`. Throws kNoKey if the work needs one that is missing, or was given a wrong one.
void Unlock(Context& context, Survey& survey);

// Whether that may take long, or wait for a person. It is not to be done while others wait.
bool IsSlowToUnlock(Context& context, const Survey& survey);

// The first slot that the key opens. Throws kLimit if there is none, and one could not be tried.
std::optional<seal::Unlocked> TrySlots(Context& context, const catalog::Root& root,
                                       const seal::UserKey& key);

}  // namespace weft::pool
