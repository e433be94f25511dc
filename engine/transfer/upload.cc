#include "transfer/upload.h"

namespace weft::transfer {
namespace {

// An orphan is erased once its owner seems to have ended, as it does if every disk that showed
// otherwise has gone.
Inode GetIntact(catalog::Tree& tree, InodeId orphan, uint64_t data_bytes) {
  auto inode = tree.Find(orphan);
  if (inode && inode->data_bytes == data_bytes) return std::move(*inode);
  throw Error(ErrorCode::kIo,
              "another writer took this put for ended and erased its unfinished file; see `weft "
              "status`, and run it again");
}

}  // namespace

void Upload::Save(const std::string& resume_key) {
  volume::TreeWriter& tree_writer = session_->tree_writer();
  if (!orphan_) orphan_ = tree_writer.Edit().CreateOrphan({.mode = 0600}, resume_key).id;
  GetIntact(tree_writer.tree(), *orphan_, saved_bytes_);
  if (extents_.empty()) return;
  tree_writer.Edit().Attach(*orphan_, extents_);
  for (const FileExtent& extent : extents_) saved_bytes_ += extent.length();
  extents_.clear();
}

void Upload::Continue(const Inode& orphan) {
  orphan_ = orphan.id;
  saved_bytes_ = orphan.data_bytes;
}

Inode Upload::Complete(uint64_t size) {
  Save();
  return session_->tree_writer().Edit().Change(*orphan_, {.size = size});
}

InodeId Upload::Publish(TargetTree& targets, const Target& target, const Metadata& metadata) {
  if (!orphan_) return targets.Create(target, metadata, extents_);
  targets.Update(Complete(metadata.inode.size), metadata);
  targets.Link(target, *orphan_);
  return *orphan_;
}

void Upload::Discard() {
  extents_.clear();
  if (orphan_) session_->tree_writer().Edit().Discard(*orphan_);
  orphan_.reset();
  saved_bytes_ = 0;
}

}  // namespace weft::transfer
