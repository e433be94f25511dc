// The calls of Pool that compare and replicate snapshots.

#include <atomic>
#include <future>
#include <mutex>

#include "api/channels.h"
#include "api/session.h"
#include "pool/disks/pool_file.h"
#include "replica/operations.h"
#include "weft/pool.h"

namespace weft {
namespace {

ReplicationReport SendThrough(replica::Channel& channel, const Control& control,
                              const std::string& pool_file) {
  api::Session session(control);
  return api::ReportingBugs([&] { return replica::Send(session.context, pool_file, channel); });
}

void ReceiveThrough(int input, int output, const Control& control, const std::string& pool_file) {
  api::DescriptorChannel channel(input, output);
  api::Session session(control);
  api::ReportingBugs([&] { replica::Receive(session.context, pool_file, channel); });
}

Key KeyOfReplica(const std::string& replica_file, const Key& of_source) {
  const std::unique_ptr<io::FileSystem> files = io::OpenFileSystem();
  const pool::PoolFile file = pool::ReadPoolFile(*files, replica_file);
  return file.key_file.empty() ? of_source : Key::InFile(DiskPath(*files, file, file.key_file));
}

// The replica's end runs on a second thread, which calls the caller only to warn.
ReplicationReport ReplicateHere(const std::string& pool_file, const std::string& replica_file,
                                Control control, const Key& replica_key) {
  std::mutex callbacks;
  const auto one_at_a_time = [&callbacks](auto& callback) {
    if (!callback) return;
    callback = [&callbacks, call = callback](const auto& news) {
      const std::lock_guard lock(callbacks);
      call(news);
    };
  };
  one_at_a_time(control.warn);
  one_at_a_time(control.progress);

  api::SocketPair sockets;
  std::atomic<bool> has_failed = false;
  const Control far_control{.warn = control.warn,
                            .cancelled = [&] { return has_failed.load(); },
                            .threads = control.threads,
                            .key = replica_key};
  std::future<void> receiver = std::async(std::launch::async, [&] {
    try {
      ReceiveThrough(sockets.far.number(), sockets.far.number(), far_control, replica_file);
    } catch (...) {
      sockets.far.Reset();
      throw;
    }
  });
  try {
    api::DescriptorChannel channel(sockets.near.number(), sockets.near.number());
    return SendThrough(channel, control, pool_file);
  } catch (const Error& error) {
    has_failed = error.code() == ErrorCode::kCancelled;
    sockets.near.Reset();
    try {
      receiver.get();
    } catch (const Error& far_error) {
      if (far_error.code() == ErrorCode::kInternal) throw;  // It cannot tell of that by itself.
    }
    throw;
  } catch (...) {
    sockets.near.Reset();
    throw;
  }
}

}  // namespace

void Pool::Diff(std::string_view old_snapshot, std::string_view new_snapshot,
                const std::function<bool(const Change&)>& visit) const {
  api::InSession(control_, replica::Diff, pool_file_, old_snapshot, new_snapshot, visit);
}

ReplicationReport Pool::Replicate(const std::string& replica_file,
                                  const ReplicateOptions& options) const {
  if (!options.via)
    return ReplicateHere(
        pool_file_, replica_file, control_,
        options.replica_key ? *options.replica_key : KeyOfReplica(replica_file, control_.key));
  std::vector<std::string> words = {options.remote_program, "replicate", "--receive"};
  words.insert(words.end(), options.remote_options.begin(), options.remote_options.end());
  words.push_back(replica_file.starts_with('-') ? "./" + replica_file : replica_file);
  api::CommandChannel channel(*options.via, words);
  return SendThrough(channel, control_, pool_file_);
}

void Pool::Receive(int input, int output) const {
  if (input < 0 || output < 0) throw Error(ErrorCode::kInvalidArgument, "a descriptor is negative");
  ReceiveThrough(input, output, control_, pool_file_);
}

void Pool::Promote() const { api::InSession(control_, replica::Promote, pool_file_); }

}  // namespace weft
