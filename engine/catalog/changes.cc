#include "catalog/changes.h"

#include <array>
#include <utility>

namespace weft::catalog {
namespace {

size_t ItemBytes(const Item& item) {
  return item.key.size() + (item.value ? item.value->size() : 0);
}

// A linear congruential step, with Knuth's constants. The keys have no say in the tree's shape.
uint32_t NextPriority(uint64_t& state) {
  state = state * 6364136223846793005U + 1442695040888963407U;
  return static_cast<uint32_t>(state >> 32);
}

}  // namespace

struct Changes::Node {
  std::shared_ptr<const Item> item;
  std::array<NodeRef, 2> below;  // Lesser keys, and greater ones.
  uint32_t priority = 0;         // Not less than theirs.
};

const Item* Changes::Iterator::item() const {
  return ahead_.empty() ? nullptr : ahead_.back()->item.get();
}

void Changes::Iterator::Next() {
  const Node* node = ahead_.back()->below[1].get();
  ahead_.pop_back();
  for (; node != nullptr; node = node->below[0].get()) ahead_.push_back(node);
}

const Item* Changes::Find(std::string_view key) const {
  for (const Node* node = top_.get(); node != nullptr;) {
    const int order = key.compare(node->item->key);
    if (order == 0) return node->item.get();
    node = node->below[order > 0 ? 1 : 0].get();
  }
  return nullptr;
}

Changes::Iterator Changes::LowerBound(std::string_view key) const {
  Iterator iterator;
  if (top_) iterator.ahead_.reserve(32);
  for (const Node* node = top_.get(); node != nullptr;) {
    const bool is_less = node->item->key < key;
    if (!is_less) iterator.ahead_.push_back(node);
    node = node->below[is_less ? 1 : 0].get();
  }
  return iterator;
}

// Goes through a map in order, and can pass over a whole subtree.
class Changes::Walk {
 public:
  explicit Walk(const Node* top) { Push(top, true); }

  // What comes next is one of the two, or neither at the end.
  const Node* subtree() const {
    return !ahead_.empty() && ahead_.back().second ? ahead_.back().first : nullptr;
  }
  const Item* item() const {
    return !ahead_.empty() && !ahead_.back().second ? ahead_.back().first->item.get() : nullptr;
  }

  void Pass() { ahead_.pop_back(); }

  void Enter() {
    const Node* node = ahead_.back().first;
    Pass();
    Push(node->below[1].get(), true);
    Push(node, false);
    Push(node->below[0].get(), true);
  }

 private:
  void Push(const Node* node, bool is_subtree) {
    if (node != nullptr) ahead_.emplace_back(node, is_subtree);
  }

  std::vector<std::pair<const Node*, bool>> ahead_;
};

std::vector<Item> Changes::Since(const Changes& earlier) const {
  std::vector<Item> items;
  Walk now(top_.get());
  Walk then(earlier.top_.get());
  while (true) {
    if (now.subtree() != nullptr && now.subtree() == then.subtree()) {
      now.Pass();
      then.Pass();
    } else if (now.subtree() != nullptr &&
               (then.subtree() == nullptr || now.subtree()->priority >= then.subtree()->priority)) {
      now.Enter();
    } else if (then.subtree() != nullptr) {
      then.Enter();
    } else if (now.item() != nullptr &&
               (then.item() == nullptr || now.item()->key <= then.item()->key)) {
      if (now.item() != then.item()) items.push_back(*now.item());
      if (then.item() != nullptr && now.item()->key == then.item()->key) then.Pass();
      now.Pass();
    } else if (then.item() != nullptr) {
      items.push_back({then.item()->key});
      then.Pass();
    } else {
      return items;
    }
  }
}

Changes::Node& Changes::Own(NodeRef& node) {
  if (node.use_count() != 1) node = std::make_shared<Node>(*node);
  return *node;
}

void Changes::Put(Item item) {
  bytes_ += ItemBytes(item);
  Put(top_, std::make_shared<const Item>(std::move(item)));
}

void Changes::Put(NodeRef& top, std::shared_ptr<const Item> item) {
  if (!top) {
    top = std::make_shared<Node>(Node{std::move(item), {}, NextPriority(random_)});
    ++size_;
    return;
  }
  Node& node = Own(top);
  const int order = item->key.compare(node.item->key);
  if (order == 0) {
    bytes_ -= ItemBytes(*std::exchange(node.item, std::move(item)));
    return;
  }
  const size_t side = order > 0 ? 1 : 0;
  Put(node.below[side], std::move(item));
  if (node.below[side]->priority <= node.priority) return;
  NodeRef risen = std::move(node.below[side]);
  node.below[side] = std::move(risen->below[1 - side]);
  risen->below[1 - side] = std::move(top);
  top = std::move(risen);
}

Changes::NodeRef Changes::Join(NodeRef left, NodeRef right) {
  if (!left || !right) return left ? std::move(left) : std::move(right);
  if (left->priority > right->priority) {
    NodeRef& inner = Own(left).below[1];
    inner = Join(std::move(inner), std::move(right));
    return left;
  }
  NodeRef& inner = Own(right).below[0];
  inner = Join(std::move(left), std::move(inner));
  return right;
}

void Changes::Remove(std::string_view key) {
  if (Find(key) == nullptr) return;
  NodeRef* place = &top_;
  while (const int order = key.compare(Own(*place).item->key)) {
    place = &(*place)->below[order > 0 ? 1 : 0];
  }
  const NodeRef removed = std::move(*place);
  *place = Join(std::move(removed->below[0]), std::move(removed->below[1]));
  bytes_ -= ItemBytes(*removed->item);
  --size_;
}

}  // namespace weft::catalog
