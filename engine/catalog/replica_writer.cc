#include "catalog/replica_writer.h"

#include <algorithm>

#include "base/copy.h"
#include "io/calls.h"
#include "io/path.h"

namespace weft::catalog {
namespace {

constexpr size_t kWriteBytes = size_t{512} << 10;

// Over all disks. A new disk may lack thousands of tables.
constexpr size_t kMaxUnsyncedFiles = 192;

}  // namespace

ReplicaWriter::ReplicaWriter(io::FileSystem& files, std::vector<std::string> disks)
    : files_(files) {
  for (std::string& disk : disks) replicas_.push_back({std::move(disk)});
}

ReplicaWriter::~ReplicaWriter() {
  for (const Replica& replica : replicas_) {
    for (const std::string& name : replica.unpublished) {
      files_.Remove(io::PartialPath(io::Join(replica.disk, name)));
    }
  }
}

void ReplicaWriter::Begin(const std::string& name, const std::vector<bool>& wanted) {
  if (unsynced_files_ >= kMaxUnsyncedFiles) SyncFiles();
  WriteOut();
  offset_ = 0;
  std::vector<Replica*> chosen;
  std::vector<io::NameCall> opens;
  for (size_t i = 0; i < replicas_.size(); ++i) {
    Replica& replica = replicas_[i];
    replica.current.reset();
    if (!replica.status.ok() || (!wanted.empty() && !wanted[i])) continue;
    chosen.push_back(&replica);
    opens.push_back({.path = io::Join(replica.disk, name)});
  }
  io::CreatePartials(files_, opens);
  for (size_t i = 0; i < chosen.size(); ++i) {
    Replica& replica = *chosen[i];
    replica.status = opens[i].status;
    if (!replica.status.ok()) continue;
    replica.current = replica.unsynced.emplace_back(std::move(opens[i].file));
    replica.unpublished.push_back(name);
    ++unsynced_files_;
  }
}

void ReplicaWriter::Append(base::ByteView bytes) {
  unwritten_.Raw(bytes);
  if (unwritten_.size() >= kWriteBytes) WriteOut();
}

void ReplicaWriter::WriteOut() {
  if (unwritten_.size() == 0) return;
  Wait();
  const auto buffer = std::make_shared<io::Buffer>(unwritten_.size());
  base::Copy(unwritten_.bytes(), buffer->bytes().data());
  for (Replica& replica : replicas_) {
    if (!replica.status.ok() || !replica.current) continue;
    replica.requests.push_back(io::Start(files_, io::Operation::kWrite, replica.current, offset_,
                                         buffer->bytes(), buffer));
  }
  files_.Poll({});
  offset_ += unwritten_.size();
  unwritten_.Clear();
}

void ReplicaWriter::Wait() {
  for (Replica& replica : replicas_) {
    const io::Status status = io::WaitAll(files_, replica.requests);
    if (replica.status.ok()) replica.status = status;
    replica.requests.clear();
  }
}

void ReplicaWriter::SyncFiles() {
  unsynced_files_ = 0;
  WriteOut();
  Wait();
  for (Replica& replica : replicas_) {
    for (const io::FileRef& file : replica.unsynced) {
      if (replica.status.ok()) replica.requests.push_back(io::StartSync(files_, file));
    }
    replica.unsynced.clear();
    replica.current.reset();
  }
  Wait();
}

void ReplicaWriter::PublishIf(const std::function<bool(const std::string&)>& wanted,
                              bool keep_failed) {
  std::vector<std::pair<Replica*, std::string>> chosen;
  std::vector<io::NameCall> renames;
  for (Replica& replica : replicas_) {
    for (const std::string& name : replica.unpublished) {
      if (!replica.status.ok() || !wanted(name)) continue;
      chosen.emplace_back(&replica, name);
      renames.push_back(io::Publishing(io::Join(replica.disk, name)));
    }
  }
  files_.CallEach(renames);
  for (size_t i = 0; i < chosen.size(); ++i) {
    const auto& [replica, name] = chosen[i];
    if (renames[i].status.ok() || keep_failed) std::erase(replica->unpublished, name);
    if (replica->status.ok()) replica->status = renames[i].status;
  }
}

void ReplicaWriter::Publish(const std::string& name) {
  PublishIf([&](const std::string& one) { return one == name; }, true);
}

void ReplicaWriter::PublishAllBut(const std::string& name) {
  PublishIf([&](const std::string& one) { return one != name; }, false);
}

void ReplicaWriter::SyncDirectories(std::initializer_list<std::string_view> directories) {
  std::vector<Replica*> chosen;
  std::vector<std::string> paths;
  for (Replica& replica : replicas_) {
    for (const std::string_view directory : directories) {
      if (!replica.status.ok()) continue;
      chosen.push_back(&replica);
      paths.push_back(io::Join(replica.disk, directory));
    }
  }
  std::vector<io::RequestRef> syncs = io::StartDirectorySyncs(files_, paths);
  for (size_t i = 0; i < chosen.size(); ++i) chosen[i]->requests.push_back(std::move(syncs[i]));
  Wait();
}

}  // namespace weft::catalog
