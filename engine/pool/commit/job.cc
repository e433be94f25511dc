#include "pool/commit/job.h"

#include <unistd.h>

#include <utility>

#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {
namespace {

constexpr io::Duration kJobUpdateInterval = std::chrono::milliseconds(500);

// Whoever probes the lock holds it for a moment.
constexpr int kJobLockAttempts = 20;

}  // namespace

Job::Job(Context& context, std::string command)
    : context_(context),
      id_{context.files().Random() | 1},
      record_{std::move(command), static_cast<uint32_t>(getpid())} {}

Job::~Job() {
  for (const auto& [path, file] : files_) context_.files().Remove(path);
}

void Job::Write(const io::FileRef& file) {
  record_.done_bytes = context_.progress().done_bytes;
  record_.total_bytes = context_.progress().total_bytes;
  io::Wait(context_.files(), io::StartWrite(context_.files(), file, 0, Encode(record_)));
  updated_ = context_.files().Now();
}

bool Job::AnnounceOn(const Disk& disk) {
  io::FileSystem& files = context_.files();
  const std::string name = JobFileName(id_);
  const std::string path = io::Join(disk.CatalogDirectory(), name);
  const auto file = files.Open(path, {.access = io::Access::kCreate});
  if (!file.ok()) return file.status.code == EEXIST;
  files_[path] = file.value;
  for (int attempt = 0; attempt < kJobLockAttempts; ++attempt) {
    if (files.TryLock(*file.value, io::Lock::kExclusive).code != EWOULDBLOCK) break;
    files.Poll(std::chrono::milliseconds(1));
  }
  Write(file.value);
  return true;
}

void Job::Announce(const Survey& survey) {
  for (const Disk& disk : survey.disks) {
    if (disk.writable() && AnnounceOn(disk)) return;
  }
}

void Job::AnnounceEverywhere(const Survey& survey) {
  for (const Disk& disk : survey.disks) {
    if (disk.writable() && !disk.catalog_names.contains(JobFileName(id_))) AnnounceOn(disk);
  }
}

void Job::SetTurn(bool has_turn) {
  if (std::exchange(record_.has_turn, has_turn) == has_turn) return;
  for (const auto& [path, file] : files_) Write(file);
}

void Job::Update() {
  if (context_.files().Now() - updated_ < kJobUpdateInterval ||
      context_.progress().done_bytes == record_.done_bytes) {
    return;
  }
  for (const auto& [path, file] : files_) Write(file);
}

}  // namespace weft::pool
