// What lies under a path: its file system's space and limits, and the physical devices.
#include <fcntl.h>
#include <fmt/format.h>
#include <linux/btrfs.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <fstream>
#include <set>

#include "io/calls.h"
#include "io/path.h"
#include "io/real_file_system.h"

namespace weft::io {
namespace {

constexpr uint32_t kZfsMagic = 0x2fc12fc1;
constexpr uint32_t kFuseMagic = 0x65735546;

// Some file systems claim to be endless.
constexpr uint64_t kMostSpaceBytes = uint64_t{1} << 52;

std::string DeviceNumber(dev_t device) {
  return fmt::format("{}:{}", major(device), minor(device));
}

// As /sys/fs/btrfs spells it, or empty.
std::string BtrfsUuid(const std::string& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) return "";
  btrfs_ioctl_fs_info_args info{};
  const bool known = ioctl(descriptor, BTRFS_IOC_FS_INFO, &info) == 0;
  close(descriptor);
  std::string uuid;
  for (size_t i = 0; known && i < sizeof info.fsid; ++i) {
    uuid += fmt::format("{}{:02x}", i == 4 || i == 6 || i == 8 || i == 10 ? "-" : "", info.fsid[i]);
  }
  return uuid;
}

// The pool of a ZFS dataset, or empty. A line is "ID PARENT DEVICE ... - TYPE SOURCE OPTIONS".
std::string ZfsPool(dev_t device) {
  constexpr std::string_view kType = " - zfs ";
  std::ifstream mounts("/proc/self/mountinfo");
  std::string id;
  std::string number;
  std::string rest;
  while (mounts >> id >> id >> number && std::getline(mounts, rest)) {
    const size_t type = rest.find(kType);
    if (number != DeviceNumber(device) || type == std::string::npos) continue;
    rest.erase(0, type + kType.size());
    return rest.substr(0, rest.find_first_of("/@ "));
  }
  return "";
}

// Subvolumes and datasets each have a device number of their own, and share their space.
std::string FileSystemName(const std::string& path, uint32_t type, dev_t device) {
  const std::string name = type == BTRFS_SUPER_MAGIC ? BtrfsUuid(path)
                           : type == kZfsMagic       ? ZfsPool(device)
                                                     : "";
  if (name.empty()) return DeviceNumber(device);
  return (type == kZfsMagic ? "zfs:" : "btrfs:") + name;
}

// Follows partitions, LVM, dm-crypt and md down from a block device's directory in /sys.
void AddDrives(FileSystem& files, const std::string& link, std::set<std::string>& drives) {
  const Result<std::string> directory = files.RealPath(link);
  if (!directory.ok()) return;
  if (files.Stat(Join(directory.value, "partition"), Links::kFollow).ok()) {
    return AddDrives(files, Parent(directory.value), drives);
  }
  const std::string slaves = Join(directory.value, "slaves");
  const std::vector<std::string> below = ListNames(files, slaves).value;
  if (below.empty()) drives.emplace(LastPart(directory.value));
  for (const std::string& name : below) AddDrives(files, Join(slaves, name), drives);
}

// A line of a small file, from behind `prefix`, without the blanks around it.
std::string ReadValue(const std::string& path, std::string_view prefix = {}) {
  constexpr std::string_view kBlanks(" \t\r\0", 4);
  constexpr size_t kMostBytes = 128;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with(prefix)) continue;
    line.erase(0, line.find_first_not_of(kBlanks, prefix.size()));
    return line.substr(0, std::min(line.find_last_not_of(kBlanks) + 1, kMostBytes));
  }
  return "";
}

// SCSI and SATA drives give their serial number as a page, behind a header of four bytes.
std::string ReadSerialPage(const std::string& path) {
  std::string serial;
  std::ifstream file(path);
  file.ignore(4) >> serial;
  return serial.substr(0, serial.find('\0'));
}

}  // namespace

// udev has the whole model of a SATA drive, of which the kernel shows 16 bytes.
Drive RealFileSystem::Identify(const std::string& device) {
  const std::string block = "/sys/block/" + device;
  const std::string udev = "/run/udev/data/b" + ReadValue(block + "/dev");
  Drive drive{ReadValue(udev, "E:ID_MODEL="), ReadValue(udev, "E:ID_SERIAL_SHORT=")};
  if (drive.model.empty()) drive.model = ReadValue(block + "/device/model");
  if (drive.serial.empty()) drive.serial = ReadValue(block + "/device/serial");
  if (drive.serial.empty()) drive.serial = ReadValue(block + "/serial");
  if (drive.serial.empty()) drive.serial = ReadSerialPage(block + "/device/vpd_pg80");
  return drive;
}

Result<Space> RealFileSystem::SpaceOf(const std::string& path) {
  const Result<FileInfo> file = RealFileSystem::Stat(path, Links::kFollow);
  if (!file.ok()) return {file.status};
  struct statfs info {};
  while (statfs(path.c_str(), &info) != 0) {
    if (errno == ENOSYS) break;
    if (errno != EINTR) return {{errno}};
  }
  const auto type = static_cast<uint32_t>(info.f_type);
  const auto unit = static_cast<uint64_t>(info.f_frsize != 0 ? info.f_frsize : info.f_bsize);
  const bool known = info.f_blocks != 0 && unit != 0;
  const auto bytes = [&](uint64_t blocks) {
    return known ? std::min(blocks, kMostSpaceBytes / unit) * unit : kMostSpaceBytes;
  };
  Space space{.total_bytes = bytes(info.f_blocks),
              .free_bytes = bytes(info.f_bavail),
              .known = known,
              .read_only = (info.f_flags & ST_RDONLY) != 0,
              .file_system = FileSystemName(path, type, file.value.identity.device)};
  // FUSE daemons often count the files that they have, and leave the other number at zero.
  if (info.f_files != 0 && type != kFuseMagic) space.free_inodes = info.f_ffree;
  rlimit limit{};
  if (type == MSDOS_SUPER_MAGIC) space.max_file_bytes = UINT32_MAX;
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0) {
    space.max_file_bytes = std::min<uint64_t>(space.max_file_bytes, limit.rlim_cur);
  }
  space.hides_limits = type == kFuseMagic;
  return {{}, std::move(space)};
}

bool RealFileSystem::Spins(const std::string& device) {
  const Result<Bytes> flag =
      ReadFile(*this, fmt::format("/sys/block/{}/queue/rotational", device), size_t{1} << 16);
  return flag.value.empty() || flag.value.front() != '0';
}

Result<std::vector<std::string>> RealFileSystem::DevicesOf(const std::string& path) {
  constexpr std::string_view kBtrfs = "btrfs:";
  const Result<Space> space = RealFileSystem::SpaceOf(path);
  if (!space.ok()) return {space.status};
  const std::string& name = space.value.file_system;
  std::set<std::string> drives;
  if (name.starts_with(kBtrfs)) {
    const std::string list = fmt::format("/sys/fs/btrfs/{}/devices", name.substr(kBtrfs.size()));
    for (const std::string& device : ListNames(*this, list).value) {
      AddDrives(*this, Join(list, device), drives);
    }
  } else {
    AddDrives(*this, "/sys/dev/block/" + name, drives);
  }
  if (drives.empty()) drives.insert(name);
  return {{}, {drives.begin(), drives.end()}};
}

}  // namespace weft::io
