#include "io/guarded_file_system.h"

#include <algorithm>
#include <exception>
#include <utility>

#include "io/calls.h"

namespace weft::io {
namespace {

// After this, a disk's requests may be holding threads that the other disks' requests wait for.
constexpr Duration kStall = std::chrono::milliseconds(200);

// How long the end of a file system waits for requests on disks.
constexpr Duration kLastWait = std::chrono::milliseconds(100);

// The watch looks at every open attempt each time that one returns.
constexpr size_t kMaxCallsTogether = 64;

template <typename Value>
struct Outcome {
  Value value{};
  std::exception_ptr failure;
};

template <typename Value, typename Work>
CallThreads::Work Keeping(std::shared_ptr<Outcome<Value>> outcome, Work work) {
  return [outcome = std::move(outcome), work = std::move(work)](std::atomic<uint64_t>& progress) {
    try {
      RealFileSystem plain(progress);
      outcome->value = work(plain);
    } catch (...) {
      outcome->failure = std::current_exception();
    }
  };
}

// Null for a file that cannot keep anybody waiting, or is not on a disk.
WatchedDisk* GuardOf(File& file) {
  const RealFile& real = RealFile::Of(file);
  return real.may_hang() ? real.disk() : nullptr;
}

std::shared_ptr<RealFile> Hold(File& file) { return RealFile::Of(file).shared_from_this(); }

Effect EffectOf(const NameCall& call) {
  const bool looks = call.kind == NameCall::Kind::kOpen && call.options.access != Access::kCreate;
  return looks ? Effect::kLooks : Effect::kChanges;
}

// A change keeps the file of the writer's lock open until it returns; see Close.
auto CallOn(WatchedDisk& disk, const NameCall& wanted) {
  return [wanted, disk = &disk, is_top = wanted.path == disk.path(), model = disk.model,
          lock = EffectOf(wanted) == Effect::kChanges ? disk.lock.lock()
                                                      : nullptr](RealFileSystem& plain) {
    NameCall call = wanted;
    Perform(plain, call);
    if (!call.file) return call;
    RealFile::Of(*call.file).PlaceOn(disk, is_top);
    if (call.options.access == Access::kCreate && model) RealFile::Of(*call.file).TakeAfter(*model);
    return call;
  };
}

}  // namespace

template <typename Work>
std::invoke_result_t<Work, RealFileSystem&> GuardedFileSystem::OnDisk(WatchedDisk& disk,
                                                                      Effect effect, Work work) {
  using Value = std::invoke_result_t<Work, RealFileSystem&>;
  CatchUp(disk);
  const auto outcome = std::make_shared<Outcome<Value>>();
  const Status status = watch().Run(disk, effect, [&] {
    // A change keeps the file of the writer's lock open until it returns; see Close.
    FileRef lock = effect == Effect::kChanges ? disk.lock.lock() : nullptr;
    return threads_->Start(Keeping(outcome, [work = std::move(work), lock = std::move(lock)](
                                                RealFileSystem& plain) { return work(plain); }));
  });
  if (!status.ok()) return Value{status};
  if (outcome->failure) std::rethrow_exception(outcome->failure);
  return std::move(outcome->value);
}

GuardedFileSystem::~GuardedFileSystem() {
  const Duration end = Now() + kLastWait;
  while (queued() > queued_on_disks() || (queued() != 0 && Now() < end)) Poll(kLastWait);
  watch().GiveUpAll(Now());
  self_.reset();
  if (queued() != 0) threads_->Start([drain = AbandonQueue()](auto&) { drain(); });
}

void GuardedFileSystem::CatchUp(const WatchedDisk& disk) {
  if (!disk.late() || polling()) return;
  RealFileSystem::Poll({});
  finished_since_poll_ = watch().Elapse({}, Now()) || finished_since_poll_;
}

void GuardedFileSystem::Submit(const RequestRef& request) {
  WatchedDisk* disk = GuardOf(*request->file);
  if (disk == nullptr) return RealFileSystem::Submit(request);
  CatchUp(*disk);
  if (const RequestRef copy = watch().Depart(*disk, request, Now())) RealFileSystem::Submit(copy);
  finished_since_poll_ = finished_since_poll_ || request->done;
}

void GuardedFileSystem::Poll(Duration timeout) {
  timeout = std::exchange(finished_since_poll_, false) ? Duration::zero() : timeout;
  timeout = std::max(watch().LimitWait(timeout), Duration::zero());
  const Duration start = Now();
  RealFileSystem::Poll(timeout);
  const Duration now = Now();
  watch().Elapse(std::min(now - start, timeout), now);
  if (watch().LongestRequestWait() >= kStall) WidenQueue();
}

Result<Bytes> GuardedFileSystem::Read(const FileRef& file, uint64_t offset, size_t length) {
  WatchedDisk* disk = GuardOf(*file);
  if (disk == nullptr) return RealFileSystem::Read(file, offset, length);
  return OnDisk(*disk, Effect::kLooks, [=, held = Hold(*file)](RealFileSystem& plain) {
    return plain.Read(held, offset, length);
  });
}

std::vector<Status> GuardedFileSystem::Ask(std::vector<Question> questions) {
  std::vector<DiskWatch::Attempt> attempts;
  std::vector<std::shared_ptr<Outcome<Status>>> outcomes;
  for (const Question& question : questions) {
    const auto outcome = outcomes.emplace_back(std::make_shared<Outcome<Status>>());
    const auto start = [this, outcome, &question] {
      return threads_->Start(Keeping(outcome, [ask = question.ask](RealFileSystem& plain) {
        ask(plain);
        return Status{};
      }));
    };
    attempts.push_back({&watch().Add(question.disk), Effect::kLooks, start});
    CatchUp(*attempts.back().disk);
  }
  watch().Run(attempts);
  std::vector<Status> statuses;
  for (size_t i = 0; i < attempts.size(); ++i) {
    if (attempts[i].status.ok() && std::exchange(outcomes[i]->failure, nullptr)) {
      watch().Run({&attempts[i], 1});
    }
    if (attempts[i].status.ok() && outcomes[i]->failure) {
      std::rethrow_exception(outcomes[i]->failure);
    }
    statuses.push_back(attempts[i].status);
  }
  return statuses;
}

void GuardedFileSystem::CallEach(std::span<NameCall> calls) {
  for (size_t first = 0; first < calls.size(); first += kMaxCallsTogether) {
    CallTogether(calls.subspan(first, std::min(kMaxCallsTogether, calls.size() - first)));
  }
}

void GuardedFileSystem::CallTogether(std::span<NameCall> calls) {
  std::vector<DiskWatch::Attempt> attempts;
  std::vector<std::pair<NameCall*, std::shared_ptr<Outcome<NameCall>>>> outcomes;
  for (NameCall& call : calls) {
    WatchedDisk* disk = watch().Find(call.path);
    if (disk == nullptr) {
      Perform(*this, call);
      continue;
    }
    const auto outcome = std::make_shared<Outcome<NameCall>>();
    outcomes.emplace_back(&call, outcome);
    attempts.push_back({disk, EffectOf(call), [this, outcome, disk, &call] {
                          return threads_->Start(Keeping(outcome, CallOn(*disk, call)));
                        }});
    CatchUp(*disk);
  }
  watch().Run(attempts);
  std::exception_ptr failure;
  for (size_t i = 0; i < attempts.size(); ++i) {
    const auto& [call, outcome] = outcomes[i];
    call->status = attempts[i].status;
    if (!call->status.ok()) continue;
    if (outcome->failure) failure = outcome->failure;
    call->status = outcome->value.status;
    call->file = Guard(std::move(outcome->value.file));
    call->removed_bytes = outcome->value.removed_bytes;
  }
  if (failure) std::rethrow_exception(failure);
}

Result<FileRef> GuardedFileSystem::Open(const std::string& path, const OpenOptions& options) {
  if (watch().Find(path) == nullptr) return RealFileSystem::Open(path, options);
  NameCall open{.path = path, .options = options};
  CallTogether({&open, 1});
  return {open.status, std::move(open.file)};
}

FileRef GuardedFileSystem::Guard(FileRef file) {
  if (!file || !RealFile::Of(*file).may_hang()) return file;
  // The caller's references are counted apart from those that calls hold.
  auto close = [self = std::weak_ptr(self_), held = Hold(*file)](File*) mutable {
    if (const auto files = self.lock()) (*files)->Close(std::move(held));
    held.reset();
  };
  return {file.get(), std::move(close)};
}

FileRef GuardedFileSystem::Share(FileRef file) {
  File* const shared = file.get();
  return {shared, [threads = threads_, file = std::move(file)](File*) mutable {
            threads->Start([closed = std::move(file)](auto&) {})->Await(kLastWait);
          }};
}

// A change that was given up shares the file of the writer's lock. The lock is then let go, so that
// others can go on without this disk, and a fence stands in its place until the change returns.
void GuardedFileSystem::Close(std::shared_ptr<RealFile> file) {
  WatchedDisk& disk = *file->disk();
  const bool holds_lock = disk.lock.lock() == file;
  if (holds_lock) disk.lock.reset();
  disk.fenced = disk.fenced && !holds_lock;
  CallThreads::Work close = [holds_lock, file = std::move(file)](auto&) {
    if (holds_lock && file.use_count() > 1) file->TradeLockForFence();
  };
  const auto start = [&] { return threads_->Start(std::exchange(close, nullptr)); };
  const ShortDeadline deadline(*this);
  watch().Run(disk, Effect::kLooks, start);
  if (close) start()->Await(holds_lock ? kShortDeadline : Duration::zero());
}

Status GuardedFileSystem::Adjust(RealFile& file, const std::function<Status(RealFile&)>& change) {
  WatchedDisk* disk = GuardOf(file);
  if (disk == nullptr) return change(file);
  const ShortDeadline no_deadline(*this, Duration::max());
  return OnDisk(*disk, Effect::kLooks,
                [change, held = Hold(file)](RealFileSystem&) { return change(*held); });
}

void GuardedFileSystem::Preallocate(File& file, uint64_t bytes) {
  Adjust(RealFile::Of(file), [bytes](RealFile& held) {
    held.Preallocate(bytes);
    return Status{};
  });
}

Status GuardedFileSystem::Resize(File& file, uint64_t bytes) {
  WatchedDisk* disk = GuardOf(file);
  if (disk == nullptr) return RealFileSystem::Resize(file, bytes);
  return OnDisk(*disk, Effect::kLooks, [bytes, held = Hold(file)](RealFileSystem& plain) {
    return plain.Resize(*held, bytes);
  });
}

Status GuardedFileSystem::TryLock(File& file, Lock lock) {
  WatchedDisk* disk = GuardOf(file);
  if (disk == nullptr) return RealFileSystem::TryLock(file, lock);
  const bool is_writers = lock == Lock::kExclusive && RealFile::Of(file).is_top();
  const Result<bool> fenced =
      OnDisk(*disk, Effect::kLooks, [=, held = Hold(file)](RealFileSystem& plain) {
        const Status status = plain.TryLock(*held, lock);
        return Result<bool>{status, status.ok() && is_writers && held->IsFenced()};
      });
  if (fenced.ok() && is_writers) {
    disk->lock = Hold(file);
    disk->fenced = fenced.value;
  }
  return fenced.status;
}

Result<FileInfo> GuardedFileSystem::Stat(File& file) {
  WatchedDisk* disk = GuardOf(file);
  if (disk == nullptr) return RealFileSystem::Stat(file);
  return OnDisk(*disk, Effect::kLooks,
                [held = Hold(file)](RealFileSystem& plain) { return plain.Stat(*held); });
}

Result<FileInfo> GuardedFileSystem::Stat(const std::string& path, Links links) {
  WatchedDisk* disk = watch().Find(path);
  if (disk == nullptr) return RealFileSystem::Stat(path, links);
  return OnDisk(*disk, Effect::kLooks,
                [=](RealFileSystem& plain) { return plain.Stat(path, links); });
}

Result<Space> GuardedFileSystem::SpaceOf(const std::string& path) {
  WatchedDisk* disk = watch().Find(path);
  if (disk == nullptr) return RealFileSystem::SpaceOf(path);
  return OnDisk(*disk, Effect::kLooks, [=](RealFileSystem& plain) { return plain.SpaceOf(path); });
}

Result<std::vector<std::string>> GuardedFileSystem::DevicesOf(const std::string& path) {
  WatchedDisk* disk = watch().Find(path);
  if (disk == nullptr) return RealFileSystem::DevicesOf(path);
  return OnDisk(*disk, Effect::kLooks,
                [=](RealFileSystem& plain) { return plain.DevicesOf(path); });
}

Result<std::string> GuardedFileSystem::RealPath(const std::string& path) {
  WatchedDisk* disk = watch().Find(path);
  if (disk == nullptr) return RealFileSystem::RealPath(path);
  return OnDisk(*disk, Effect::kLooks, [=](RealFileSystem& plain) { return plain.RealPath(path); });
}

Status GuardedFileSystem::List(const std::string& directory,
                               const std::function<void(std::string_view)>& visit) {
  WatchedDisk* disk = watch().Find(directory);
  if (disk == nullptr) return RealFileSystem::List(directory, visit);
  const Result<std::string> names = OnDisk(*disk, Effect::kLooks, [=](RealFileSystem& plain) {
    std::string text;
    const Status status =
        plain.List(directory, [&](std::string_view name) { text.append(name).push_back('/'); });
    return Result<std::string>{status, std::move(text)};
  });
  for (std::string_view rest = names.value; !rest.empty();) {
    const size_t end = rest.find('/');
    visit(rest.substr(0, end));
    rest.remove_prefix(end + 1);
  }
  return names.status;
}

Status GuardedFileSystem::MakeDirectory(const std::string& path, uint32_t mode) {
  WatchedDisk* disk = watch().Find(path);
  if (disk == nullptr) return RealFileSystem::MakeDirectory(path, mode);
  return OnDisk(*disk, Effect::kChanges, [=, model = disk->model](RealFileSystem& plain) {
    const Status status = plain.MakeDirectory(path, mode);
    if (!status.ok() || !model) return status;
    const auto made = plain.Open(path, {.access = Access::kDirectory, .links = Links::kKeep});
    if (made.ok()) RealFile::Of(*made.value).TakeAfter(*model);
    return status;
  });
}

Status GuardedFileSystem::Rename(const std::string& from, const std::string& to,
                                 Existing existing) {
  WatchedDisk* disk = watch().Find(to);
  if (disk == nullptr) return RealFileSystem::Rename(from, to, existing);
  return OnDisk(*disk, Effect::kChanges,
                [=](RealFileSystem& plain) { return plain.Rename(from, to, existing); });
}

Status GuardedFileSystem::Remove(const std::string& path) {
  WatchedDisk* disk = watch().Find(path);
  if (disk == nullptr) return RealFileSystem::Remove(path);
  return OnDisk(*disk, Effect::kChanges, [=](RealFileSystem& plain) { return plain.Remove(path); });
}

Status GuardedFileSystem::SetAttributes(const std::string& path, const Attributes& attributes) {
  WatchedDisk* disk = watch().Find(path);
  if (disk == nullptr) return RealFileSystem::SetAttributes(path, attributes);
  return OnDisk(*disk, Effect::kChanges,
                [=](RealFileSystem& plain) { return plain.SetAttributes(path, attributes); });
}

}  // namespace weft::io
