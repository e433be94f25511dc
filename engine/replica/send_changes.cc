#include "replica/send_changes.h"

#include "catalog/paths.h"
#include "replica/digest.h"
#include "replica/outbox.h"
#include "replica/shared_bytes.h"
#include "segment/ranges.h"

namespace weft::replica {
namespace {

using catalog::InodeDifference;
using catalog::ReplicaPass;
using MaybeChild = std::optional<catalog::Child>;

class ChangeSender {
 public:
  ChangeSender(pool::OpenPool& pool, const catalog::SnapshotRecord& base,
               const catalog::SnapshotRecord& target, const catalog::ReplicaProgress& progress,
               Link& link, std::vector<segment::Extent>& lost)
      : context_(pool.context()),
        begin_{progress, target.name, target.created.seconds, target.named_by_time,
               InodeId{pool.root().next_inode}},
        lost_(lost),
        before_(pool.store(), base.runs),
        after_(pool.store(), target.runs),
        outbox_(pool, link, [this](InodeId file, const segment::Extent& bytes) {
          lost_.push_back(bytes);
          return Unreadable(file);
        }) {}

  void Run() {
    Pass(&ChangeSender::Survey);
    shared_.LookIn(diff_.before());
    context_.Begin("replicating", total_bytes_);
    outbox_.Add(begin_);
    Pass(&ChangeSender::SendContent);
    Pass(&ChangeSender::SendNames);
    outbox_.Add(message::End{digest_change_});
    outbox_.Empty();
  }

 private:
  void Pass(void (ChangeSender::*step)(const InodeDifference&)) {
    diff_.ForEachInode([&](const InodeDifference& inode) {
      context_.CheckCancelled();
      (this->*step)(inode);
    });
  }

  // The steps of an inode that the receiver has taken.
  uint64_t Done(ReplicaPass pass, InodeId inode) const {
    const catalog::ReplicaPosition& position = begin_.progress.position;
    const std::pair here(pass, inode);
    const std::pair reached(position.pass, position.inode);
    return here < reached ? UINT64_MAX : here == reached ? position.step : 0;
  }

  void Survey(const InodeDifference& inode) {
    const uint64_t done = Done(ReplicaPass::kContent, inode.id);
    digest_change_ += DigestChange(diff_, inode);
    diff_.ForEachRange(
        inode, [](ByteRange) {},
        [&](const catalog::FileExtent& extent) {
          for (const segment::Extent& lost : lost_) {
            if (lost.segment == extent.stored.segment &&
                segment::Intersect(lost.range, extent.stored.range).length != 0)
              throw Unreadable(inode.id);
          }
          shared_.Count(extent.stored);
          total_bytes_ += extent.Within({done, UINT64_MAX - done}).length();
        });
  }

  // It goes through what the receiver has too, since later files may be clones of that.
  void SendContent(const InodeDifference& inode) {
    const uint64_t done = Done(ReplicaPass::kContent, inode.id);
    const ByteRange rest{done, UINT64_MAX - done};
    if (done != UINT64_MAX && (inode.after || inode.names)) {
      outbox_.Add(message::SetInode{Portable(inode.after ? *inode.after : *inode.before)});
      if (inode.after) SendAttributes(inode);
      uint64_t names = 0;
      diff_.ForEachName(inode, [&](const MaybeChild& before, const MaybeChild&) {
        if (before && names++ >= done) outbox_.Add(message::RemoveName{before->name});
      });
    }
    const auto send_part = [&](const catalog::FileExtent& whole,
                               std::optional<message::Holder> holder) {
      const catalog::FileExtent part = whole.Within(rest);
      if (part.length() == 0) return;
      if (!holder) return outbox_.AddBytesOf(inode.id, part);
      holder->offset += part.offset - whole.offset;
      outbox_.Add(message::Clone{{part.offset, part.length()}, *holder});
      context_.Advance(part.length());
    };
    diff_.ForEachRange(
        inode,
        [&](ByteRange hole) {
          if (hole.end() > done) outbox_.Add(message::Hole{hole});
        },
        [&](const catalog::FileExtent& extent) { shared_.Split(inode.id, extent, send_part); });
  }

  // Those that go come first, so that the list of names never passes its limit.
  void SendAttributes(const InodeDifference& inode) {
    using Value = catalog::TreeDiff::Value;
    diff_.ForEachAttribute(inode, [&](std::string_view name, Value, Value after) {
      if (!after) outbox_.Add(message::SetAttribute{std::string(name)});
    });
    diff_.ForEachAttribute(inode, [&](std::string_view name, Value, Value after) {
      if (after) outbox_.Add(message::SetAttribute{std::string(name), std::string(*after)});
    });
  }

  void SendNames(const InodeDifference& inode) {
    const uint64_t done = Done(ReplicaPass::kNames, inode.id);
    if (!inode.after && done == 0) outbox_.Add(message::Erase{inode.id});
    if (!inode.after || done == UINT64_MAX) return;
    uint64_t names = 0;
    diff_.ForEachName(inode, [&](const MaybeChild&, const MaybeChild& after) {
      if (after && names++ >= done)
        outbox_.Add(message::AddName{inode.id, after->name, after->inode});
    });
  }

  Error Unreadable(InodeId file) {
    std::string path;
    catalog::ForEachName(diff_.after().tree(), {file},
                         [&](InodeId, const std::string& name) { path = name; });
    return {ErrorCode::kDataLoss, path + " has bytes that cannot be read"};
  }

  Context& context_;
  message::Begin begin_;
  std::vector<segment::Extent>& lost_;
  catalog::Stack before_;
  catalog::Stack after_;
  catalog::TreeDiff diff_{before_, after_};
  SharedBytes shared_{context_};
  Outbox outbox_;
  uint64_t digest_change_ = 0;
  uint64_t total_bytes_ = 0;
};

}  // namespace

void SendChanges(pool::OpenPool& pool, const catalog::SnapshotRecord& base,
                 const catalog::SnapshotRecord& target, const catalog::ReplicaProgress& progress,
                 Link& link, std::vector<segment::Extent>& lost) {
  ChangeSender(pool, base, target, progress, link, lost).Run();
}

}  // namespace weft::replica
