#include "tests/simulator/simulated_user_files.h"

#include <algorithm>

#include "tests/simulator/simulated_file_system.h"

namespace weft::simulator {

class SimulatedUserFiles::Watchdog final : public io::Watchdog {
 public:
  Watchdog(SimulatedUserFiles& owner, Tend tend) : owner_(owner), tend_(std::move(tend)) {}
  ~Watchdog() override { owner_.tend_ = nullptr; }

  void Run(const std::function<void()>& call) override {
    owner_.tend_ = &tend_;
    call();
    owner_.tend_ = nullptr;
  }

 private:
  SimulatedUserFiles& owner_;
  Tend tend_;
};

std::unique_ptr<io::Watchdog> SimulatedUserFiles::NewWatchdog(io::Watchdog::Tend tend) {
  return std::make_unique<Watchdog>(*this, std::move(tend));
}

void SimulatedUserFiles::Stall(io::FileSystem& files, io::Duration duration) {
  const auto& self = static_cast<SimulatedUserFiles&>(files.user_files());
  for (const io::Duration start = files.Now(); files.Now() - start < duration;) {
    files.Poll(std::chrono::milliseconds(50));
    if (self.tend_ != nullptr) (*self.tend_)(files.Now() - start);
  }
}

io::Result<NodeRef> SimulatedUserFiles::Reach(const io::Subject& subject, bool alters) {
  const StepKind kind = alters ? StepKind::kAlter : StepKind::kLookUp;
  if (subject.file != nullptr) {
    const auto& file = SimulatedFileSystem::Of(*subject.file);
    return {{files_.Take(kind, file).error}, file.node};
  }
  const auto place = files_.ReachNode(kind, subject.path, subject.links);
  return {place.status, place.value.node};
}

io::Status SimulatedUserFiles::Alter(const io::Subject& subject,
                                     const std::function<void(Node&)>& change) {
  const auto node = Reach(subject, true);
  if (node.ok()) change(*node.value);
  return node.status;
}

io::Result<io::Details> SimulatedUserFiles::Describe(const io::Subject& subject) {
  const auto [status, node] = Reach(subject, false);
  if (!status.ok()) return {status};
  const EntryType type = node->type == io::FileType::kFile        ? EntryType::kFile
                         : node->type == io::FileType::kDirectory ? EntryType::kDirectory
                         : node->type == io::FileType::kSymlink   ? EntryType::kSymlink
                                                                  : node->special_type;
  return {{},
          {.type = type,
           .size = node->content().size(),
           .links = node->links,
           .device = node->special_device,
           .identity = node->identity,
           .attributes = node->attributes,
           .ctime = {static_cast<int64_t>(node->version()), 0}}};
}

ByteRange SimulatedUserFiles::FindData(io::File& file, ByteRange range) {
  const std::string_view content = SimulatedFileSystem::Of(file).node->content();
  const auto skip = [&](uint64_t offset, bool holes) {
    for (; offset < range.end(); offset = io::AlignUp(offset + 1)) {
      const size_t start = std::min(offset / io::kAlignment * io::kAlignment, content.size());
      const std::string_view block = content.substr(start, io::kAlignment);
      if ((block.find_first_not_of('\0') == std::string_view::npos) != holes) return offset;
    }
    return range.end();
  };
  const uint64_t start = skip(range.offset, true);
  return {start, skip(start, false) - start};
}

io::Result<io::ExtendedAttributes> SimulatedUserFiles::ReadExtended(const io::Subject& subject) {
  const auto node = Reach(subject, false);
  if (!node.ok()) return {node.status};
  return {{}, node.value->extended};
}

io::Status SimulatedUserFiles::SetExtended(const io::Subject& subject, const std::string& name,
                                           std::optional<std::string_view> value) {
  return Alter(subject, [&](Node& node) {
    node.extended.erase(name);
    if (value) node.extended[name] = *value;
  });
}

io::Status SimulatedUserFiles::SetOwner(const io::Subject& subject, uint32_t uid, uint32_t gid) {
  return Alter(subject, [&](Node& node) {
    if (uid != UINT32_MAX) node.attributes.uid = uid;
    if (gid != UINT32_MAX) node.attributes.gid = gid;
  });
}

io::Status SimulatedUserFiles::SetMode(const io::Subject& subject, uint32_t mode) {
  return Alter(subject, [&](Node& node) { node.attributes.mode = mode; });
}

io::Status SimulatedUserFiles::SetMtime(const io::Subject& subject, Timestamp mtime) {
  return Alter(subject, [&](Node& node) { node.attributes.mtime = mtime; });
}

io::Status SimulatedUserFiles::MakeSpecial(const std::string& path, EntryType type,
                                           uint64_t device) {
  const auto [status, node] = files_.Make(path, io::FileType::kOther, 0600);
  if (!status.ok()) return status;
  node->special_type = type;
  node->special_device = device;
  return {};
}

io::Status SimulatedUserFiles::MakeLink(const std::string& existing, const std::string& path) {
  const auto [status, place] = files_.Reach(StepKind::kCreate, path, io::Links::kKeep);
  if (!status.ok()) return status;
  const NodeRef node = files_.machine_.At(existing);
  if (!node) return {ENOENT};
  if (place.node) return {EEXIST};
  if (node->identity.device != place.device()) return {EXDEV};
  place.parent->Relink("", place.name, node);
  ++node->links;
  return {};
}

// Both ways to make a tree durable get their share of the runs.
bool SimulatedUserFiles::CanSyncAll(const std::string& /*directory*/) {
  return !files_.machine_.dice.OneIn(4);
}

}  // namespace weft::simulator
