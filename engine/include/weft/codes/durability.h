// What a k+m code gives on a set of disks: space, time to rebuild, and the chance of losing data.
// docs/plan.md has the model and its assumptions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "weft/export.h"

namespace weft::codes {

// The data that fits when each stripe takes k+m different disks. Zero if there are too few.
// The disks' sizes must add up to less than 2^64.
WEFT_API uint64_t UsableBytes(std::span<const uint64_t> disk_bytes, size_t k, size_t m);

// On unequal disks a narrower code may hold more. Of those that hold a tenth more than k+m with the
// same m, this gives the k of the best and of the second best.
WEFT_API std::vector<size_t> RoomierKs(std::span<const uint64_t> disk_bytes, size_t k, size_t m);

struct FailureModel {
  size_t disks = 0;
  // The probability that a disk fails within a year: at least 0, and below 1.
  double annual_failure_rate = 0;
  // From the failure of a disk until its replacement is full.
  double repair_seconds = 0;
};

// The probability that more than m of the disks are down at once at some time in a year.
WEFT_API double AnnualLossProbability(const FailureModel& model, size_t m);

}  // namespace weft::codes
