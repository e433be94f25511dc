// The commands that set a pool up.
#include <memory>

#include "cli/output.h"
#include "cli/pool/commands.h"
#include "cli/pool/status_json.h"
#include "cli/supervisor.h"
#include "cli/units.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct SetupArguments {
  std::string pool;
  std::vector<std::string> disks;
  CreateOptions options;
  Size block{options.block_bytes};
  Size segment{options.segment_bytes};
  std::optional<std::string> min_parity;
  std::optional<std::string> compression;
  std::optional<std::string> cipher;
  WorkArguments work;
};

ExitCode FinishSetup(Supervisor& supervisor, std::string_view verb, const Pool& pool) {
  const PoolStatus status = pool.Status();
  supervisor.Summarize(fmt::format(
      "{} {} ({}, {}+{} on {}, {} free)", verb, pool.pool_file(), Name(status.state), status.k,
      status.m, FormatCount(status.disks.size(), "disk"), FormatSize(status.free_bytes)));
  return ExitCode::kDone;
}

// "4+2" is how people write a code, and hardly what they call a disk.
void RefuseCodeAsDisk(const std::string& disk) {
  const size_t plus = disk.find_first_not_of("0123456789");
  if (plus == 0 || plus == disk.npos || disk[plus] != '+' || plus + 1 == disk.size() ||
      disk.find_first_not_of("0123456789", plus + 1) != disk.npos) {
    return;
  }
  UsageError(fmt::format("give the code as -k {} -m {}; a directory of that name is ./{}",
                         disk.substr(0, plus), disk.substr(plus + 1), disk));
}

ExitCode RunInit(SetupArguments& arguments) {
  for (const std::string& disk : arguments.disks) RefuseCodeAsDisk(disk);
  arguments.options.block_bytes = arguments.block.bytes;
  arguments.options.segment_bytes = arguments.segment.bytes;
  if (arguments.min_parity)
    Assign(arguments.options.settings, "min-parity=" + *arguments.min_parity);
  CreateOptions& options = arguments.options;
  if (arguments.compression) Assign(options.settings, "compression=" + *arguments.compression);
  if (!options.encrypt && (arguments.cipher || arguments.work.key.is_given()))
    UsageError("a key or a cipher needs --encrypt");
  if (arguments.cipher)
    options.cipher = arguments.cipher == Name(Cipher::kAes256Gcm) ? Cipher::kAes256Gcm
                                                                  : Cipher::kChaCha20Poly1305;
  Supervisor supervisor(arguments.work);
  const Pool pool = Pool::Create(arguments.pool, arguments.disks, options, supervisor.control());
  if (options.encrypt)
    Warn(
        "a lost key is lost data: nothing can read this pool without it. Keep a copy somewhere "
        "else");
  return FinishSetup(supervisor, "Created", pool);
}

ExitCode RunAssemble(const SetupArguments& arguments) {
  Supervisor supervisor(arguments.work);
  return FinishSetup(supervisor, "Assembled",
                     Pool::Assemble(arguments.pool, arguments.disks, supervisor.control()));
}

}  // namespace

Command InitCommand() {
  auto arguments = std::make_shared<SetupArguments>();
  return {
      .name = "init",
      .summary = "Make a pool from empty directories",
      .details =
          "A disk is a directory, normally a mount point; it is created if its parent "
          "exists. Data takes (k+m)/k times its size, and survives the loss of any m disks. "
          "There may be more disks than k+m, of any sizes.",
      .examples = {"weft init pool.toml -k 4 -m 2 /mnt/disk{1..6}"},
      .parameters =
          {{"POOL", &arguments->pool, "The pool file to write"},
           {"DISK...", &arguments->disks, "Empty directories"},
           {"-k K", &arguments->options.k, "Data shards (default: the other disks, 16 at most)"},
           {"-m M", &arguments->options.m, "Parity shards (default: 2, or 1 up to three disks)"},
           {"--block-size SIZE", &arguments->block,
            "The unit of checksums and repair: a multiple of 4k, up to 1M (default: 64k)"},
           {"--segment-size SIZE", &arguments->segment,
            "The unit of placement and compaction: 4k to 4G (default: 256M)"},
           {"--private", &arguments->options.is_private,
            "Let only the owner read the disks, whatever the umask"},
           {"--min-parity N", &arguments->min_parity, "As for 'weft set'"},
           {"--compression METHOD", &arguments->compression,
            "Compress new data: off, zstd or zstd:LEVEL"},
           {"--encrypt", &arguments->options.encrypt,
            "Encrypt all files and their names, for good. Without a key option, it asks"},
           {"--cipher NAME",
            &arguments->cipher,
            "With --encrypt (default: AES, if this CPU has instructions for it)",
            false,
            {Name(Cipher::kAes256Gcm), Name(Cipher::kChaCha20Poly1305)}},
           arguments->work.key.FileOption(),
           arguments->work.key.CommandOption(),
           arguments->work.QuietOption()},
      .run = [arguments] { return RunInit(*arguments); }};
}

Command SetCommand() {
  struct Arguments {
    std::string pool;
    std::vector<std::string> assignments;
    bool json = false;
    WorkArguments work{.quiet = true};
  };
  auto arguments = std::make_shared<Arguments>();
  return {.name = "set",
          .summary = "Show or change a pool's settings",
          .details =
              "They are stored on the disks, and a running mount follows them.\n"
              "min-parity=N: writes go on, with a warning, while N parity shards can be written. "
              "The default is m. The next rebuild or heal adds the rest.\n"
              "compression=off, zstd or zstd:LEVEL, from 1 to 19: for new data. 'weft restripe' "
              "applies it to what is stored.",
          .examples = {"weft set pool.toml", "weft set pool.toml min-parity=1 compression=zstd"},
          .parameters = {PoolParameter(&arguments->pool),
                         {"[KEY=VALUE...]", &arguments->assignments, "What to change"},
                         arguments->work.key.FileOption(),
                         arguments->work.key.CommandOption(),
                         JsonOption(&arguments->json)},
          .run = [arguments] {
            Supervisor supervisor(arguments->work);
            const Settings settings =
                Pool(arguments->pool, supervisor.control()).Set(arguments->assignments);
            if (arguments->json) PrintJson(SettingsJson(settings));
            for (const auto& [key, value] : Describe(settings)) {
              if (!arguments->json) Print("{}={}\n", key, value);
            }
            return ExitCode::kDone;
          }};
}

Command AssembleCommand() {
  auto arguments = std::make_shared<SetupArguments>();
  return {.name = "assemble",
          .summary = "Write a new pool file from the disks alone",
          .details =
              "Give all the disks that you have, in any order. Nothing is written to them. POOL "
              "may be this pool's own file, if none of its disks is left out.",
          .examples = {"weft assemble pool.toml /mnt/disk*"},
          .parameters = {{"POOL", &arguments->pool, "The pool file to write"},
                         {"DISK...", &arguments->disks, "Disks of one pool"},
                         arguments->work.QuietOption()},
          .run = [arguments] { return RunAssemble(*arguments); }};
}

}  // namespace weft::cli
