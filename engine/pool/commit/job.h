#pragma once

#include <map>
#include <string>

#include "pool/state/jobs.h"

namespace weft::pool {

// Tells others that this command runs. Nothing here is synced, and no failure stops the command.
class Job {
 public:
  Job(Context& context, std::string command);
  Job(const Job&) = delete;
  ~Job();

  JobId id() const { return id_; }

  // Both only during a turn, when no sweep can take the file before it is locked. One disk is
  // enough to be listed. The owner of an orphan must seem alive whichever disk fails.
  void Announce(const Survey& survey);
  void AnnounceEverywhere(const Survey& survey);

  void SetTurn(bool has_turn);

  // Publishes the context's progress, at most twice a second.
  void Update();

 private:
  bool AnnounceOn(const Disk& disk);
  void Write(const io::FileRef& file);

  Context& context_;
  JobId id_;
  JobRecord record_;
  std::map<std::string, io::FileRef> files_;  // By path.
  io::Duration updated_{};
};

}  // namespace weft::pool
