// How the extractor writes each kind of thing that is no directory.
#include "io/calls.h"
#include "io/path.h"
#include "segment/delivery.h"
#include "transfer/acl.h"
#include "transfer/extractor.h"

namespace weft::transfer {

bool Extractor::InheritsAcl() {
  if (!levels_.empty()) return levels_.back().directory.hands_down_acl();
  const std::string parent = io::Parent(destination_);
  const auto extended = files_.user_files().ReadExtended({parent, nullptr, io::Links::kFollow});
  return !extended.ok() || extended.value.contains(kDefaultAcl);
}

// Its later names become links to this one.
void Extractor::Written(const Item& item) {
  const catalog::Inode& inode = item.stored.inode;
  if (inode.links > 1 && !levels_.empty()) links_.Set(inode.id, item.path);
}

io::Status Extractor::WriteLink(const Item& item, const std::string& first, io::Existing existing) {
  io::Status status = files_.user_files().MakeLink(first, item.path);
  if (status.code == EEXIST && existing == io::Existing::kReplace) {
    const auto there = files_.Stat(item.path, io::Links::kKeep);
    if (there.ok() && there.value.identity == files_.Stat(first, io::Links::kKeep).value.identity) {
      ++report_.unchanged_files;
      return {};
    }
    // What replaces a file must be durable before it does.
    if (item.stored.inode.type == EntryType::kFile) {
      const auto file = files_.Open(first, {.links = io::Links::kKeep});
      status = file.ok() ? context_.Wait(io::StartSync(files_, file.value)) : file.status;
      if (!status.ok()) return status;
    }
    const std::string temporary = segment::TemporaryBeside(files_, item.path);
    status = files_.user_files().MakeLink(first, temporary);
    if (status.ok()) status = files_.Rename(temporary, item.path, existing);
    files_.Remove(temporary);  // A rename between two links of one file leaves both.
  }
  report_.files += status.ok() ? 1U : 0U;
  return status;
}

io::Status Extractor::WriteFile(Item& item, io::Existing existing) {
  const catalog::Inode& inode = item.stored.inode;
  const ByteRange range = RangeOf(item.stored);
  const bool inherits_acl = InheritsAcl();
  // Where an ACL is involved, the mode alone may let in those who are to be kept out.
  const bool guarded = inherits_acl || inode.attribute_list_bytes != 0;
  segment::OutputFile output(context_, item.path, range.length, inode.data_bytes != inode.size,
                             (guarded ? 0 : inode.mode & 0666) | 0600);
  if (!output.status().ok()) return output.status();

  if (!item.feed && !own_reader_) own_reader_.emplace(pool_.NewReader());
  segment::RangeReader& reader = item.feed ? reader_ : *own_reader_;
  if (!item.feed) item.feed.emplace(tree_, inode, range, reader);
  const segment::Delivery delivery{LossName(options_, item.stored.name), range, options_.salvage,
                                   [&] { return item.feed->NextPart(); }};
  const size_t earlier_losses = report_.losses.size();
  if (!DeliverToFile(context_, reader, delivery, output, report_)) return {};

  // A part or a salvage keeps today's time, so that nothing takes it for the file.
  const bool whole = range.length == inode.size && report_.losses.size() == earlier_losses;
  if (output.EndWrites().ok() && whole) {
    restorer_.Restore(output.subject(), item.path, inode, output.as_created().attributes,
                      inherits_acl);
  }
  // A tree is synced once, at its end; but what replaces a file must be durable before it does.
  const bool durable = levels_.empty() || !levels_.back().directory.syncs_all() ||
                       existing == io::Existing::kReplace;
  if (const io::Status status = output.Finish(existing, durable); !status.ok()) return status;
  ++report_.files;
  report_.bytes += range.length;
  if (whole) Written(item);
  return {};
}

io::Status Extractor::WriteSpecial(const Item& item, io::Existing existing) {
  const catalog::Inode& inode = item.stored.inode;
  const std::string temporary = segment::TemporaryBeside(files_, item.path);
  io::Status status = inode.type == EntryType::kSymlink
                          ? files_.MakeSymlink(temporary, inode.target)
                          : files_.user_files().MakeSpecial(temporary, inode.type, inode.device);
  if (!status.ok()) return status;
  const auto made = files_.Stat(temporary, io::Links::kKeep);
  status = made.status;
  if (status.ok()) {
    restorer_.Restore({temporary}, item.path, inode, made.value.attributes, InheritsAcl());
    status = files_.Rename(temporary, item.path, existing);
  }
  if (!status.ok()) {
    files_.Remove(temporary);
    return status;
  }
  ++report_.files;
  Written(item);
  return {};
}

}  // namespace weft::transfer
