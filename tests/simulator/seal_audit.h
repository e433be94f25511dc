// Watches what the engine hands to libcrypto and to the disks. The link wraps the call that sets a
// key or a nonce, so the engine needs no hook.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace weft::simulator {

// Tests put it into all that a user gives.
inline constexpr std::string_view kPlanted = "planted secret, ";

// It is part of a machine, so it outlasts crashes.
struct SealAudit {
  void NoteSeal(uint64_t key_and_nonce);
  void NoteWrite(const std::string& path, std::span<const uint8_t> bytes);

  bool guards_secret = false;   // kPlanted must not reach a disk.
  std::vector<uint64_t> seals;  // A hash of each key with a nonce, sorted.
  std::string violation;        // The first.
};

// While it lives, what this thread seals goes to that audit.
class Auditing {
 public:
  explicit Auditing(SealAudit& audit);
  Auditing(const Auditing&) = delete;
  ~Auditing();

 private:
  SealAudit* outer_;
};

}  // namespace weft::simulator
