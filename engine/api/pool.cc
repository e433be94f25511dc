#include "weft/pool.h"

#include "api/command_source.h"
#include "api/relay.h"
#include "api/session.h"
#include "pool/commit/create.h"
#include "pool/commit/settings.h"
#include "pool/disks/pool_file.h"
#include "pool/repair/operations.h"
#include "pool/state/health.h"
#include "transfer/operations.h"
#include "volume/snapshots.h"

namespace weft {

using api::InSession;

Pool::Pool(std::string pool_file, Control control)
    : pool_file_(std::move(pool_file)), control_(std::move(control)) {
  pool::ReadPoolFile(*api::Session(control_).files, pool_file_);
}

Pool Pool::Create(const std::string& pool_file, const std::vector<std::string>& disks,
                  const CreateOptions& options, const Control& control) {
  InSession(control, pool::Create, pool_file, disks, options);
  return Pool(pool_file, control);
}

Pool Pool::Assemble(const std::string& pool_file, const std::vector<std::string>& disks,
                    const Control& control) {
  InSession(control, pool::Assemble, pool_file, disks);
  return Pool(pool_file, control);
}

TransferReport Pool::Put(const std::string& source, const std::optional<std::string>& name,
                         const PutOptions& options) const {
  return InSession(control_, transfer::Put, pool_file_, source, name, options);
}

TransferReport Pool::PutStream(const ByteSource& source, std::string_view name,
                               const PutOptions& options) const {
  api::Relay relay(control_);
  try {
    return InSession(relay.control(), transfer::PutStream, pool_file_, source, name, options);
  } catch (...) {
    relay.PassOn();
    throw;
  }
}

TransferReport Pool::PutCommand(const std::string& command, std::string_view name,
                                const PutOptions& options) const {
  api::CommandSource source(command, control_.cancelled);
  return PutStream([&](std::span<uint8_t> buffer) { return source.Read(buffer); }, name, options);
}

TransferReport Pool::Get(std::string_view name, const std::optional<std::string>& destination,
                         const GetOptions& options) const {
  return InSession(control_, transfer::Get, pool_file_, name, destination, options);
}

TransferReport Pool::GetStream(std::string_view name, const ByteSink& sink,
                               const GetOptions& options) const {
  return InSession(control_, transfer::GetStream, pool_file_, name, sink, options);
}

TransferReport Pool::Remove(const std::vector<std::string>& names, bool recursive) const {
  return InSession(control_, transfer::Remove, pool_file_, names, recursive);
}

SnapshotInfo Pool::CreateSnapshot(const SnapshotOptions& options) const {
  return InSession(control_, volume::CreateSnapshot, pool_file_, options);
}

std::vector<SnapshotInfo> Pool::ListSnapshots() const {
  return InSession(control_, volume::ListSnapshots, pool_file_);
}

uint64_t Pool::DeleteSnapshots(const std::vector<std::string>& names) const {
  return DeleteSnapshots(names, false);
}

uint64_t Pool::DeleteSnapshots(const std::vector<std::string>& names, bool force) const {
  return InSession(control_, volume::DeleteSnapshots, pool_file_, names, force);
}

std::vector<std::string> Pool::PruneSnapshots(const SnapshotOptions& rules) const {
  return InSession(control_, volume::PruneSnapshots, pool_file_, rules);
}

TransferReport Pool::RestoreSnapshot(std::string_view snapshot, std::string_view name) const {
  return InSession(control_, volume::RestoreSnapshot, pool_file_, snapshot, name);
}

void Pool::Move(std::string_view old_name, std::string_view new_name, bool replace) const {
  InSession(control_, transfer::Move, pool_file_, old_name, new_name, replace);
}

TransferReport Pool::Clone(std::string_view old_name, std::string_view new_name,
                           const CloneOptions& options) const {
  return InSession(control_, transfer::Clone, pool_file_, old_name, new_name, options);
}

PoolStatus Pool::Status() const { return InSession(control_, pool::Status, pool_file_); }

MaintenanceReport Pool::Scrub(bool dry_run) const {
  return Scrub(ScrubOptions{.dry_run = dry_run});
}

MaintenanceReport Pool::Scrub(const ScrubOptions& options) const {
  return InSession(control_, pool::Scrub, pool_file_, options);
}

MaintenanceReport Pool::Rebuild(const std::vector<Replacement>& replacements) const {
  return InSession(control_, pool::Rebuild, pool_file_, replacements);
}

MaintenanceReport Pool::Heal() const {
  return InSession(control_, pool::Heal, pool_file_, std::nullopt);
}

Settings Pool::Set(const std::vector<std::string>& assignments) const {
  return InSession(control_, pool::Set, pool_file_, assignments);
}

RestripePlan Pool::PlanRestripe(const RestripeOptions& options) const {
  return InSession(control_, pool::PlanRestripe, pool_file_, options);
}

MaintenanceReport Pool::AddDisks(const std::vector<std::string>& disks) const {
  return InSession(control_, pool::AddDisks, pool_file_, disks);
}

MaintenanceReport Pool::RemoveDisk(const std::string& disk) const {
  return InSession(control_, pool::RemoveDisk, pool_file_, disk);
}

MaintenanceReport Pool::Restripe(const RestripeOptions& options) const {
  return InSession(control_, pool::Restripe, pool_file_, options);
}

MaintenanceReport Pool::Compact() const { return Compact(CompactOptions{}); }

MaintenanceReport Pool::Compact(const CompactOptions& options) const {
  return InSession(control_, pool::Compact, pool_file_, options);
}

}  // namespace weft
