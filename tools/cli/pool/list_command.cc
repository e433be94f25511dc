// Entries are printed as they come, so a listing of any length takes little memory.
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <memory>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/outcome.h"
#include "cli/units.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct ListArguments {
  std::string pool;
  std::string name;
  std::optional<std::string> snapshot;
  bool details = false;
  bool recursive = false;
  bool json = false;
  KeyArguments key;
};

// As in "drwxr-xr-t".
std::string ModeText(const Entry& entry) {
  std::string text = "-rwxrwxrwx";
  text[0] = std::string_view("?-dlpsbc").at(static_cast<size_t>(entry.type));
  for (size_t bit = 0; bit < 9; ++bit) {
    if ((entry.mode >> bit & 1) == 0) text[9 - bit] = '-';
  }
  if ((entry.mode & S_ISUID) != 0) text[3] = text[3] == 'x' ? 's' : 'S';
  if ((entry.mode & S_ISGID) != 0) text[6] = text[6] == 'x' ? 's' : 'S';
  if ((entry.mode & S_ISVTX) != 0) text[9] = text[9] == 'x' ? 't' : 'T';
  return text;
}

bool IsDevice(const Entry& entry) {
  return entry.type == EntryType::kBlock || entry.type == EntryType::kCharacter;
}

std::string EntryLine(const Entry& entry, bool details) {
  std::string name = Displayed(entry.name);
  if (entry.type == EntryType::kDirectory) name = Paint(name, Color::kBold);
  if (!details) return name;
  if (entry.type == EntryType::kSymlink) name += " -> " + Displayed(entry.target);
  const std::string size = IsDevice(entry)
                               ? fmt::format("{},{}", major(entry.device), minor(entry.device))
                               : std::to_string(entry.size);
  return fmt::format("{} {:>5} {:>5} {:>13} {} {}", ModeText(entry), entry.uid, entry.gid, size,
                     FormatTime(entry.mtime.seconds), name);
}

Json EntryJson(const Entry& entry) {
  Json object = NamedObject(entry.name);
  object["type"] = Name(entry.type);
  object["size"] = entry.size;
  object["mtime"] = entry.mtime.seconds;
  object["mtime_nanoseconds"] = entry.mtime.nanoseconds;
  object["mode"] = entry.mode;
  object["uid"] = entry.uid;
  object["gid"] = entry.gid;
  object["inode"] = entry.inode;
  object["links"] = entry.links;
  if (entry.type == EntryType::kFile) object["data_bytes"] = entry.data_bytes;
  if (IsDevice(entry)) {
    object["major"] = major(entry.device);
    object["minor"] = minor(entry.device);
  }
  if (entry.type == EntryType::kSymlink) object["target"] = entry.target;
  return object;
}

ExitCode RunList(const ListArguments& arguments) {
  bool is_first = true;
  const Snapshot snapshot =
      Pool(arguments.pool, WarningsOnly(arguments.key)).Open(SnapshotName(arguments.snapshot));
  snapshot.List(arguments.name, arguments.recursive, [&](const Entry& entry) {
    if (arguments.json) {
      Print("{}\n{}", std::exchange(is_first, false) ? '[' : ',', JsonText(EntryJson(entry)));
    } else {
      Print("{}\n", EntryLine(entry, arguments.details));
    }
    return true;
  });
  if (arguments.json) WriteStdout(is_first ? "[]\n" : "\n]\n");
  return ExitCode::kDone;
}

}  // namespace

Command ListCommand() {
  auto arguments = std::make_shared<ListArguments>();
  return {.name = "ls",
          .summary = "List stored files, by their full names",
          .examples = {"weft ls pool.toml -l photos", "weft ls pool.toml -r --json"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"[NAME]", &arguments->name, "A directory or a file (default: the top)"},
                         {"-l, --long", &arguments->details, "Show mode, owner, size and mtime"},
                         {"-r, --recursive", &arguments->recursive, "List whole trees"},
                         SnapshotOption(&arguments->snapshot),
                         arguments->key.FileOption(),
                         arguments->key.CommandOption(),
                         JsonOption(&arguments->json)},
          .run = [arguments] { return RunList(*arguments); }};
}

}  // namespace weft::cli
