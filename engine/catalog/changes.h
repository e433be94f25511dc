#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "catalog/page.h"

namespace weft::catalog {

// What is not yet in a table: a sorted map, in which an item with no value is a deletion.
//
// A copy takes constant time, and neither of the two sees the other's later changes. That is how a
// reader holds one instant of a tree without a lock. It is a treap whose copies share their nodes;
// a change copies the path to its key, where that is shared.
//
// While other threads read a copy, the thread that changes one must keep such a copy too.
class Changes {
  struct Node;

 public:
  // It ends with the next change to its map.
  class Iterator {
   public:
    // Null past the end.
    const Item* item() const;
    void Next();

   private:
    friend class Changes;

    std::vector<const Node*> ahead_;  // The next is last. Right subtrees are yet to be entered.
  };

  const Item* Find(std::string_view key) const;
  Iterator LowerBound(std::string_view key) const;

  void Put(Item item);

  // Leaves no deletion.
  void Remove(std::string_view key);

  // What has to be put over an earlier copy to give this one, in order. A key that it has lost
  // counts as deleted. The cost is that of the nodes that they do not share.
  std::vector<Item> Since(const Changes& earlier) const;

  size_t size() const { return size_; }
  size_t bytes() const { return bytes_; }  // Of the keys and the values.

 private:
  using NodeRef = std::shared_ptr<Node>;

  class Walk;

  static Node& Own(NodeRef& node);
  static NodeRef Join(NodeRef left, NodeRef right);
  void Put(NodeRef& top, std::shared_ptr<const Item> item);

  NodeRef top_;
  size_t size_ = 0;
  size_t bytes_ = 0;
  uint64_t random_ = 0;
};

}  // namespace weft::catalog
