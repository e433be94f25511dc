#include <algorithm>
#include <utility>

#include "io/transfer.h"
#include "tests/simulator/simulated_file_system.h"

namespace weft::simulator {

// A request that hangs is left behind, as the real file system leaves it.
SimulatedFileSystem::~SimulatedFileSystem() {
  while (!flights_.empty() && flights_.begin()->first < machine_.now + std::chrono::seconds(2)) {
    Poll(std::chrono::seconds(2));
  }
}

void SimulatedFileSystem::Submit(const io::RequestRef& request) {
  const OpenFile& file = Of(*request->file);
  if (request->operation == io::Operation::kWrite && file.node->identity.device != 0) {
    for (const std::span<uint8_t> piece : request->pieces)
      machine_.audit.NoteWrite(file.path, piece);
  }
  io::WatchedDisk* disk = watch_.Find(file.path);
  if (disk == nullptr) {
    io::BeginRequest(*request, machine_.now);
    Schedule({request, file.node->version()});
  } else if (const io::RequestRef copy = watch_.Depart(*disk, request, machine_.now)) {
    Schedule({copy, file.node->version(), request});
  }
}

io::Result<io::Bytes> SimulatedFileSystem::Read(const io::FileRef& file, uint64_t offset,
                                                size_t length) {
  if (const int error = Take(StepKind::kRead, Of(*file), {offset, length}).error) return {{error}};
  io::Bytes bytes(length);
  const int64_t count = ReadPart({.file = file, .pieces = {bytes}}, {offset, length});
  if (count < 0) return {{static_cast<int>(-count)}};
  bytes.resize(static_cast<size_t>(count));
  return {{}, std::move(bytes)};
}

void SimulatedFileSystem::Schedule(Flight flight) {
  const Device& device = machine_.device(Of(*flight.request->file).node->identity.device);
  const auto mean = static_cast<uint64_t>(device.latency.count());
  const io::Duration delay(machine_.dice.Between(mean / 2, mean + mean / 2));
  flights_.emplace(machine_.now + delay, std::move(flight));
}

void SimulatedFileSystem::Poll(io::Duration timeout) {
  const io::Duration start = machine_.now;
  io::Duration end = start + std::max(watch_.LimitWait(timeout), io::Duration::zero());
  if (!flights_.empty()) end = std::clamp(flights_.begin()->first, start, end);
  machine_.now = end;
  machine_.LandLateCalls();
  while (!flights_.empty() && flights_.begin()->first <= machine_.now) {
    Advance(std::move(flights_.extract(flights_.begin()).mapped()));
  }
  // A read that was given up may write anything into its buffer, at any time.
  for (const auto& [due, flight] : flights_) {
    if (!flight.original || !flight.original->done) continue;
    if (flight.request->operation != io::Operation::kRead) continue;
    for (const std::span<uint8_t> piece : flight.request->pieces) std::ranges::fill(piece, 0xEE);
  }
  watch_.Elapse(end - start, machine_.now);
}

// Makes one system call of a request.
void SimulatedFileSystem::Advance(Flight flight) {
  io::Request& request = *flight.request;
  const OpenFile& file = Of(*request.file);
  ByteRange range{request.offset + request.moved_bytes, io::RemainingBytes(request)};
  if (range.length > 1 && machine_.dice.OneIn(16)) {
    range.length = machine_.dice.Between(1, range.length);
  }
  const StepKind kind = request.operation == io::Operation::kRead      ? StepKind::kRead
                        : request.operation == io::Operation::kWrite   ? StepKind::kWrite
                        : request.operation == io::Operation::kSyncAll ? StepKind::kSyncAll
                        : file.node->type == io::FileType::kDirectory  ? StepKind::kSyncDirectory
                                                                       : StepKind::kSyncFile;
  const bool is_step =
      !std::exchange(flight.has_hung, false) && (kind != StepKind::kWrite || range.length != 0);
  const Verdict verdict = is_step ? Judge(kind, file, range) : Verdict{};
  if (verdict.hang > io::Duration::zero()) {
    flight.has_hung = true;
    flights_.emplace(machine_.now + verdict.hang, std::move(flight));
    return;
  }
  const int64_t result = !io::IsTransfer(request.operation) ? Sync(flight, kind, verdict)
                         : verdict.error != 0               ? -verdict.error
                         : kind == StepKind::kRead          ? ReadPart(request, range)
                                                   : WritePart(request, range, verdict.lie);
  if (io::NeedsAnotherCall(request, result)) {
    Schedule(std::move(flight));
  } else {
    io::FinishRequest(request, machine_.now);
  }
}

int64_t SimulatedFileSystem::ReadPart(const io::Request& request, ByteRange range) {
  const OpenFile& file = Of(*request.file);
  const Node& node = *file.node;
  if (node.type == io::FileType::kDirectory) return -EISDIR;
  if (file.options.access == io::Access::kCreate) return -EBADF;
  for (const ByteRange& bad : node.unreadable) {
    if (bad.offset < range.end() && range.offset < bad.end()) return -EIO;
  }
  std::string_view bytes =
      file.options.cache == io::Cache::kBypass ? node.ContentPastCache() : node.content();
  bytes = bytes.substr(std::min<uint64_t>(range.offset, bytes.size()), range.length);
  const auto count = static_cast<int64_t>(bytes.size());
  for (const iovec& piece : io::RemainingPieces(request)) {
    bytes.remove_prefix(bytes.copy(static_cast<char*>(piece.iov_base), piece.iov_len));
  }
  return count;
}

int64_t SimulatedFileSystem::WritePart(const io::Request& request, ByteRange range, bool lie) {
  const OpenFile& file = Of(*request.file);
  const uint64_t length = range.length;
  if (!file.writable()) return -EBADF;
  if (length == 0) return 0;
  if (lie) range.offset = machine_.dice.Below(range.end() / kSectorBytes + 2) * kSectorBytes;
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

int64_t SimulatedFileSystem::Sync(const Flight& flight, StepKind kind, const Verdict& verdict) {
  Node& node = *Of(*flight.request->file).node;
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
