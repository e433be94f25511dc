// The C calls on a volume.
#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "api/guard.h"
#include "api/pool_api_handle.h"
#include "weft/volume.h"

struct weft_volume {
  weft::Volume volume;
};

struct weft_volume_file {
  weft::VolumeFile file;
};

namespace weft::api {
namespace {

static_assert(WEFT_ROOT_NODE == kRootNode);
static_assert(WEFT_VOLUME_DEGRADED == static_cast<int>(VolumeMode::kDegraded));
static_assert(WEFT_RENAME_EXCHANGE == static_cast<int>(RenameMode::kExchange));
static_assert(WEFT_ATTRIBUTE_REPLACE == static_cast<int>(AttributeMode::kReplace));

thread_local int last_volume_errno = 0;

template <class Body>
int GuardWithErrno(const Body& body) {
  int number = 0;
  const int result = Guard([&] {
    try {
      body();
    } catch (const FileError& error) {
      number = error.number();
      throw;
    }
  });
  if (result == WEFT_OK) return result;
  last_volume_errno = number != 0                             ? number
                      : result == WEFT_ERROR_INVALID_ARGUMENT ? EINVAL
                      : result == WEFT_ERROR_OUT_OF_MEMORY    ? ENOMEM
                                                              : EIO;
  return result;
}

template <class Body>
int OnVolume(weft_volume* volume, const Body& body) {
  return GuardWithErrno([&] { body(NotNull(volume, "volume")->volume); });
}

template <class Body>
int OnFile(weft_volume_file* file, const Body& body) {
  return GuardWithErrno([&] { body(NotNull(file, "file")->file); });
}

template <class Enum>
Enum Choice(int number, Enum last, const char* name) {
  if (number >= 0 && number <= static_cast<int>(last)) return static_cast<Enum>(number);
  throw Error(ErrorCode::kInvalidArgument, fmt::format("{} cannot be {}", name, number));
}

void GiveNode(const Entry& entry, weft_node* node) {
  if (node == nullptr) return;
  *node = {.id = entry.inode,
           .type = static_cast<int>(entry.type),
           .mode = entry.mode,
           .uid = entry.uid,
           .gid = entry.gid,
           .links = entry.links,
           .size = entry.size,
           .data_bytes = entry.data_bytes,
           .device = entry.device,
           .atime = {entry.atime.seconds, entry.atime.nanoseconds},
           .mtime = {entry.mtime.seconds, entry.mtime.nanoseconds},
           .ctime = {entry.ctime.seconds, entry.ctime.nanoseconds}};
}

NewNode NewNodeLike(const weft_node* like, const char* target) {
  return {.type = Choice(NotNull(like, "like")->type, EntryType::kCharacter, "type"),
          .mode = like->mode,
          .uid = like->uid,
          .gid = like->gid,
          .device = like->device,
          .target = target == nullptr ? "" : target};
}

void GiveText(const std::string& text, void* buffer, size_t capacity, size_t* length) {
  *NotNull(length, "length") = text.size();
  if (capacity == 0) return;
  if (capacity < text.size()) throw FileError(ERANGE, "the buffer");
  std::ranges::copy(text, static_cast<char*>(NotNull(buffer, "buffer")));
}

void GiveOffset(std::optional<uint64_t> offset, uint64_t* found) {
  if (!offset) throw FileError(ENXIO, "nothing from that offset on");
  *NotNull(found, "found") = *offset;
}

template <class T>
T* NotNullUnlessEmpty(T* bytes, size_t length) {
  return length == 0 ? bytes : NotNull(bytes, "the buffer");
}

}  // namespace
}  // namespace weft::api

using weft::Entry;
using weft::FileError;
using weft::Volume;
using weft::VolumeFile;
using weft::api::Choice;
using weft::api::GiveNode;
using weft::api::GiveOffset;
using weft::api::GiveText;
using weft::api::NewNodeLike;
using weft::api::NotNull;
using weft::api::NotNullUnlessEmpty;
using weft::api::OnFile;
using weft::api::OnVolume;

int weft_volume_errno() { return weft::api::last_volume_errno; }

int weft_volume_open(weft_volume** volume, const weft_pool* pool, int mode,
                     const weft_control* control) {
  return weft_volume_open_with(volume, pool, mode, nullptr, 0, control);
}

int weft_volume_open_with(weft_volume** volume, const weft_pool* pool, int mode,
                          const char* snapshot, unsigned flags, const weft_control* control) {
  using weft::SnapshotAccess;
  return weft::api::GuardWithErrno([&] {
    *NotNull(volume, "volume") = nullptr;
    weft::api::CheckFlags(flags, 2 * WEFT_VOLUME_KEEP_REMOVED - 1);
    const auto has = [&](unsigned flag) { return (flags & flag) != 0; };
    weft::VolumeOptions options{.mode = Choice(mode, weft::VolumeMode::kDegraded, "mode"),
                                .snapshots = has(WEFT_VOLUME_SNAPSHOTS_NONE) ? SnapshotAccess::kNone
                                             : has(WEFT_VOLUME_SNAPSHOTS_OWNER)
                                                 ? SnapshotAccess::kOwner
                                                 : SnapshotAccess::kAll,
                                .exclusive = has(WEFT_VOLUME_EXCLUSIVE),
                                .keep_removed = has(WEFT_VOLUME_KEEP_REMOVED)};
    if (snapshot != nullptr) options.snapshot = snapshot;
    *volume = new weft_volume{Volume(weft::api::Steered(pool, nullptr).pool_file(), options,
                                     weft::api::ToControl(control, pool->key))};
  });
}

int weft_volume_set_mode(weft_volume* volume, int mode) {
  return OnVolume(volume, [&](Volume& open) {
    open.SetMode(Choice(mode, weft::VolumeMode::kDegraded, "mode"));
  });
}

int weft_volume_forget(weft_volume* volume, uint64_t id) {
  return OnVolume(volume, [&](Volume& open) { open.Forget(id); });
}

int weft_volume_close(weft_volume* volume) {
  const std::unique_ptr<weft_volume> owned(volume);
  return owned ? weft_volume_sync(volume) : WEFT_OK;
}

int weft_volume_sync(weft_volume* volume) {
  return OnVolume(volume, [](Volume& open) { open.Sync(); });
}

int weft_volume_refresh(weft_volume* volume) {
  return OnVolume(volume, [](Volume& open) { open.Refresh(); });
}

int weft_volume_space(weft_volume* volume, uint64_t* used_bytes, uint64_t* free_bytes) {
  return OnVolume(volume, [&](Volume& open) {
    const weft::VolumeSpace space = open.Space();
    *NotNull(used_bytes, "used_bytes") = space.used_bytes;
    *NotNull(free_bytes, "free_bytes") = space.free_bytes;
  });
}

int weft_volume_stat(weft_volume* volume, uint64_t id, weft_node* node) {
  return OnVolume(volume, [&](Volume& open) { GiveNode(open.Stat(id), node); });
}

int weft_volume_birth(weft_volume* volume, uint64_t id, uint32_t* generation, weft_time* birth) {
  return OnVolume(volume, [&](Volume& open) {
    const Entry entry = open.Stat(id);
    const weft::Timestamp time = entry.birth.value_or(weft::Timestamp{});
    if (generation != nullptr) *generation = entry.generation;
    if (birth != nullptr) *birth = {time.seconds, time.nanoseconds};
  });
}

int weft_volume_lookup(weft_volume* volume, uint64_t directory, const char* name, weft_node* node) {
  return OnVolume(volume, [&](Volume& open) {
    const auto entry = open.LookUp(directory, NotNull(name, "name"));
    if (!entry) throw FileError(ENOENT, name);
    GiveNode(*entry, node);
  });
}

int weft_volume_list(weft_volume* volume, uint64_t directory, const char* after,
                     int (*visit)(void* context, const char* name, const weft_node* node),
                     void* context) {
  return OnVolume(volume, [&](Volume& open) {
    NotNull(visit, "visit");
    open.List(directory, after == nullptr ? "" : after, [&](const Entry& entry) {
      weft_node node{};
      GiveNode(entry, &node);
      return visit(context, entry.name.c_str(), &node) == 0;
    });
  });
}

int weft_volume_readlink(weft_volume* volume, uint64_t id, char* buffer, size_t capacity,
                         size_t* length) {
  return OnVolume(volume, [&](Volume& open) {
    const Entry entry = open.Stat(id);
    if (entry.type != weft::EntryType::kSymlink) throw FileError(EINVAL, "not a symlink");
    GiveText(entry.target, buffer, capacity, length);
  });
}

int weft_volume_get_attribute(weft_volume* volume, uint64_t id, const char* name, void* buffer,
                              size_t capacity, size_t* length) {
  return OnVolume(volume, [&](Volume& open) {
    const auto value = open.GetAttribute(id, NotNull(name, "name"));
    if (!value) throw FileError(ENODATA, name);
    GiveText(*value, buffer, capacity, length);
  });
}

int weft_volume_list_attributes(weft_volume* volume, uint64_t id, char* buffer, size_t capacity,
                                size_t* length) {
  return OnVolume(volume, [&](Volume& open) {
    std::string list;
    for (const std::string& name : open.ListAttributes(id)) list.append(name).push_back('\0');
    GiveText(list, buffer, capacity, length);
  });
}

int weft_volume_create(weft_volume* volume, uint64_t directory, const char* name,
                       const weft_node* like, const char* target, weft_node* node) {
  return OnVolume(volume, [&](Volume& open) {
    GiveNode(open.Create(directory, NotNull(name, "name"), NewNodeLike(like, target)), node);
  });
}

int weft_volume_link(weft_volume* volume, uint64_t id, uint64_t directory, const char* name) {
  return OnVolume(volume, [&](Volume& open) { open.Link(id, directory, NotNull(name, "name")); });
}

int weft_volume_unlink(weft_volume* volume, uint64_t directory, const char* name) {
  return OnVolume(volume, [&](Volume& open) { open.Unlink(directory, NotNull(name, "name")); });
}

int weft_volume_rmdir(weft_volume* volume, uint64_t directory, const char* name) {
  return OnVolume(volume,
                  [&](Volume& open) { open.RemoveDirectory(directory, NotNull(name, "name")); });
}

int weft_volume_rename(weft_volume* volume, uint64_t from_directory, const char* from_name,
                       uint64_t to_directory, const char* to_name, int mode) {
  return OnVolume(volume, [&](Volume& open) {
    open.Rename(from_directory, NotNull(from_name, "from_name"), to_directory,
                NotNull(to_name, "to_name"), Choice(mode, weft::RenameMode::kExchange, "mode"));
  });
}

int weft_volume_rename_leaving(weft_volume* volume, uint64_t from_directory, const char* from_name,
                               uint64_t to_directory, const char* to_name, int mode,
                               const weft_node* left) {
  return OnVolume(volume, [&](Volume& open) {
    open.Rename(from_directory, NotNull(from_name, "from_name"), to_directory,
                NotNull(to_name, "to_name"), Choice(mode, weft::RenameMode::kExchange, "mode"),
                NewNodeLike(left, nullptr));
  });
}

int weft_volume_change(weft_volume* volume, uint64_t id, const weft_node* values, unsigned fields) {
  return OnVolume(volume, [&](Volume& open) {
    weft::api::CheckFlags(fields, 2 * WEFT_SET_MTIME - 1);
    const weft_node& node = *NotNull(values, "values");
    const auto has = [&](unsigned field) { return (fields & field) != 0; };
    weft::InodeChange change;
    if (has(WEFT_SET_MODE)) change.mode = node.mode;
    if (has(WEFT_SET_UID)) change.uid = node.uid;
    if (has(WEFT_SET_GID)) change.gid = node.gid;
    if (has(WEFT_SET_SIZE)) change.size = node.size;
    if (has(WEFT_SET_ATIME)) change.atime = {node.atime.seconds, node.atime.nanoseconds};
    if (has(WEFT_SET_MTIME)) change.mtime = {node.mtime.seconds, node.mtime.nanoseconds};
    open.Change(id, change);
  });
}

int weft_volume_set_attribute(weft_volume* volume, uint64_t id, const char* name, const void* value,
                              size_t length, int mode) {
  return OnVolume(volume, [&](Volume& open) {
    open.SetAttribute(id, NotNull(name, "name"),
                      {static_cast<const char*>(NotNullUnlessEmpty(value, length)), length},
                      Choice(mode, weft::AttributeMode::kReplace, "mode"));
  });
}

int weft_volume_remove_attribute(weft_volume* volume, uint64_t id, const char* name) {
  return OnVolume(volume, [&](Volume& open) { open.RemoveAttribute(id, NotNull(name, "name")); });
}

int weft_volume_file_open(weft_volume_file** file, weft_volume* volume, uint64_t id, int writable) {
  return OnVolume(volume, [&](Volume& open) {
    *NotNull(file, "file") = nullptr;
    *file = new weft_volume_file{open.Open(id, writable != 0)};
  });
}

int weft_volume_file_create_unnamed(weft_volume_file** file, weft_volume* volume,
                                    uint64_t directory, const weft_node* like, weft_node* node) {
  return OnVolume(volume, [&](Volume& open) {
    *NotNull(file, "file") = nullptr;
    *file = new weft_volume_file{open.CreateUnnamed(directory, NewNodeLike(like, nullptr))};
    GiveNode((*file)->file.entry(), node);
  });
}

int weft_volume_file_close(weft_volume_file* file) {
  const std::unique_ptr<weft_volume_file> owned(file);
  return owned ? OnFile(file, [](VolumeFile& open) { open.Check(); }) : WEFT_OK;
}

int weft_volume_file_read(weft_volume_file* file, uint64_t offset, void* buffer, size_t length,
                          size_t* count) {
  return OnFile(file, [&](VolumeFile& open) {
    *NotNull(count, "count") = 0;
    *count = open.Read(offset, {static_cast<uint8_t*>(NotNullUnlessEmpty(buffer, length)), length});
  });
}

int weft_volume_file_write(weft_volume_file* file, uint64_t offset, const void* bytes,
                           size_t length, size_t* count) {
  return OnFile(file, [&](VolumeFile& open) {
    *NotNull(count, "count") = 0;
    *count = open.Write(offset,
                        {static_cast<const uint8_t*>(NotNullUnlessEmpty(bytes, length)), length});
  });
}

int weft_volume_file_punch(weft_volume_file* file, uint64_t offset, uint64_t length) {
  return OnFile(file, [&](VolumeFile& open) { open.Punch({offset, length}); });
}

int weft_volume_file_clone(weft_volume_file* file, uint64_t offset, const weft_volume_file* source,
                           uint64_t source_offset, uint64_t length, uint64_t* count) {
  return OnFile(file, [&](VolumeFile& open) {
    *NotNull(count, "count") = 0;
    *count = open.CloneFrom(NotNull(source, "source")->file, {source_offset, length}, offset);
  });
}

int weft_volume_file_find_data(weft_volume_file* file, uint64_t offset, uint64_t* found) {
  return OnFile(file, [&](VolumeFile& open) { GiveOffset(open.FindData(offset), found); });
}

int weft_volume_file_find_hole(weft_volume_file* file, uint64_t offset, uint64_t* found) {
  return OnFile(file, [&](VolumeFile& open) { GiveOffset(open.FindHole(offset), found); });
}

int weft_volume_file_sync(weft_volume_file* file) {
  return OnFile(file, [](VolumeFile& open) { open.Sync(); });
}
