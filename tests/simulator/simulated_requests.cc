#include <algorithm>

#include "io/transfer.h"
#include "tests/simulator/simulated_file_system.h"

namespace weft::simulator {

SimulatedFileSystem::~SimulatedFileSystem() {
  while (!flights_.empty()) Poll(std::chrono::seconds(1));
}

void SimulatedFileSystem::Submit(const io::RequestRef& request) {
  io::BeginRequest(*request, machine_.now);
  Schedule({request, Of(*request->file).node->version()});
}

void SimulatedFileSystem::Schedule(Flight flight) {
  const Device& device = machine_.device(Of(*flight.request->file).node->identity.device);
  const auto mean = static_cast<uint64_t>(device.latency.count());
  const io::Duration delay(machine_.dice.Between(mean / 2, mean + mean / 2));
  flights_.emplace(machine_.now + delay, std::move(flight));
}

void SimulatedFileSystem::Poll(io::Duration timeout) {
  const io::Duration deadline = machine_.now + std::max(timeout, io::Duration::zero());
  if (flights_.empty() || flights_.begin()->first > deadline) {
    machine_.now = deadline;
    return;
  }
  machine_.now = std::max(machine_.now, flights_.begin()->first);
  while (!flights_.empty() && flights_.begin()->first <= machine_.now) {
    Flight flight = std::move(flights_.extract(flights_.begin()).mapped());
    io::Request& request = *flight.request;
    uint64_t length = io::RemainingBytes(request);
    if (length > 1 && machine_.dice.OneIn(16)) length = machine_.dice.Between(1, length);
    const int64_t result = request.operation == io::Operation::kRead    ? Read(request, length)
                           : request.operation == io::Operation::kWrite ? Write(request, length)
                                                                        : Sync(flight);
    if (io::NeedsAnotherCall(request, result)) {
      Schedule(std::move(flight));
    } else {
      io::FinishRequest(request, machine_.now);
    }
  }
}

int64_t SimulatedFileSystem::Read(const io::Request& request, uint64_t length) {
  const OpenFile& file = Of(*request.file);
  const Node& node = *file.node;
  if (node.type == io::FileType::kDirectory) return -EISDIR;
  if (file.options.access != io::Access::kRead) return -EBADF;
  const ByteRange range{request.offset + request.moved_bytes, length};
  if (const int error = Take(StepKind::kRead, file, range).error) return -error;
  for (const ByteRange& bad : node.unreadable) {
    if (bad.offset < range.end() && range.offset < bad.end()) return -EIO;
  }
  std::string_view bytes =
      file.options.cache == io::Cache::kBypass ? node.ContentPastCache() : node.content();
  bytes = bytes.substr(std::min<uint64_t>(range.offset, bytes.size()), length);
  const auto count = static_cast<int64_t>(bytes.size());
  for (const iovec& piece : io::RemainingPieces(request)) {
    bytes.remove_prefix(bytes.copy(static_cast<char*>(piece.iov_base), piece.iov_len));
  }
  return count;
}

int64_t SimulatedFileSystem::Write(const io::Request& request, uint64_t length) {
  const OpenFile& file = Of(*request.file);
  if (file.options.access != io::Access::kCreate) return -EBADF;
  if (length == 0) return 0;
  ByteRange range{request.offset + request.moved_bytes, length};
  const Verdict verdict = Take(StepKind::kWrite, file, range);
  if (verdict.error != 0) return -verdict.error;
  if (verdict.lie)
    range.offset = machine_.dice.Below(range.end() / kSectorBytes + 2) * kSectorBytes;
  if (!Fits(*file.node, range.end())) return -ENOSPC;
  std::string bytes;
  bytes.reserve(length);
  for (const iovec& piece : io::RemainingPieces(request)) {
    bytes.append(static_cast<const char*>(piece.iov_base),
                 std::min(piece.iov_len, length - bytes.size()));
  }
  file.node->Write(range.offset, std::move(bytes));
  return static_cast<int64_t>(length);
}

int64_t SimulatedFileSystem::Sync(const Flight& flight) {
  const OpenFile& file = Of(*flight.request->file);
  Node& node = *file.node;
  const StepKind kind = flight.request->operation == io::Operation::kSyncAll ? StepKind::kSyncAll
                        : node.type == io::FileType::kDirectory ? StepKind::kSyncDirectory
                                                                : StepKind::kSyncFile;
  const Verdict verdict = Take(kind, file);
  if (verdict.error != 0) {
    node.FailSync(machine_.dice);
    return -verdict.error;
  }
  if (verdict.lie) return 0;
  if (kind == StepKind::kSyncAll) machine_.device(node.identity.device).root->SyncTree();
  node.Sync(flight.version);
  return 0;
}

}  // namespace weft::simulator
