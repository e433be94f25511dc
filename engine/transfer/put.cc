#include <fmt/format.h>

#include "catalog/name.h"
#include "io/path.h"
#include "pool/disks/own_mount.h"
#include "transfer/operations.h"
#include "transfer/tree_copier.h"

namespace weft::transfer {
namespace {

// "docs/" is the name "docs", where its user may have meant a place in it. Two such puts would
// leave only the second file.
void QuestionSlash(Context& context, const std::string& name, const std::optional<Inode>& stored,
                   const std::string& source) {
  const std::string advice =
      fmt::format("to store it in a directory, name it {}/{}", name, io::LastPart(source));
  if (stored) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{} is a {}; leave the slash off to replace it, or, {}", name,
                            Name(stored->type), advice));
  }
  context.Warn(fmt::format("storing the file itself as {}; {}", name, advice));
}

// With the turn, a put would wait for a program that writes to the source, which waits for the
// turn.
void RefuseOwnMount(io::FileSystem& files, const std::string& pool_file,
                    const std::string& source) {
  const auto mount = pool::FindOwnMount(files, pool::ReadPoolFile(files, pool_file).id, source);
  if (!mount || !mount->is_writable) return;
  throw Error(ErrorCode::kRefused,
              fmt::format("{} is in a writable mount {} this pool; copy it with `cp -a` instead",
                          source, mount->is_certain ? "of" : "that may be of"));
}

// A symlink that is named as the source is followed, unless it leads nowhere.
SourceItem FindSource(io::FileSystem& files, const std::string& source) {
  SourceItem top{.path = source, .links = io::Links::kFollow};
  if (!files.Stat(source, top.links).ok()) top.links = io::Links::kKeep;
  top.details = files.user_files().Describe(top.subject()).OrThrow(source);
  const EntryType type = top.details.type;
  if (type == EntryType::kFile) {
    const io::Status opened = files.Open(source, {}).status;
    if (opened.code != EWOULDBLOCK) opened.OrThrow(source);
  } else if (type != EntryType::kDirectory && type != EntryType::kSymlink) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{} is not a file or a directory; to store what it gives, pipe it to "
                            "`weft put POOL - NAME`",
                            source));
  }
  return top;
}

// For the progress report.
uint64_t SumSizes(PutSession& session, const SourceFilter& filter, const SourceItem& top) {
  uint64_t bytes = 0;
  SourceWalk walk(session.context(), filter, top);
  while (const auto found = walk.Next()) {
    session.Step();
    if (!found->wanted() || found->beyond_the_limit) continue;
    const SourceItem& item = found->item;
    if (item.details.type == EntryType::kFile) bytes += item.details.size;
    if (!item.is_directory()) continue;
    NameList names;
    names.Read(session.context().files(), item.path);
    walk.Enter(item, std::move(names));
  }
  return bytes;
}

}  // namespace

TransferReport Put(Context& context, const std::string& pool_file, const std::string& source,
                   const std::optional<std::string>& name, const PutOptions& options) {
  io::FileSystem& files = context.files();
  const std::string absolute = io::Absolute(files, source);
  const std::string base = catalog::NormalName(name ? *name : io::LastPart(absolute));
  RefuseOwnMount(files, pool_file, source);
  return PutSession::Run(context, pool_file, options, [&](PutSession& session) {
    const SourceItem top = FindSource(files, source);
    const SourceFilter filter{{options.exclude, {absolute, io::Resolve(files, source)}},
                              session.writer().DisksOutside(source),
                              session.writer().survey().file.id,
                              options.one_file_system};
    TargetTree targets(session);
    const Target target = targets.Top(base, top.details.attributes);
    const std::optional<Inode> stored = targets.Find(target);
    const bool has_slash = name && name->ends_with('/') && !top.is_directory();
    if (stored && stored->is_directory() != top.is_directory()) {
      const bool mirror_helps = !base.empty() && !has_slash;
      if (!options.mirror || !mirror_helps) {
        throw NameConflict(base, stored->type, top.details.type, mirror_helps);
      }
    }
    if (has_slash) QuestionSlash(context, base, stored, source);
    session.Begin();
    const bool knows_total = context.watched() || !top.is_directory();
    context.Begin("storing", knows_total ? SumSizes(session, filter, top) : 0);
    TreeCopier(session, targets, filter).Copy(top, target);
  });
}

}  // namespace weft::transfer
