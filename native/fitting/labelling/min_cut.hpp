// Minimum s-t cut on integer capacities, by push-relabel with periodic global relabelling.
// The network is explored from the source, so the parts that no flow reaches are never built.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace imaxfs {

class MinCut {
 public:
  using Capacity = int64_t;

  // Forgets the network. Its nodes will be numbered below `limit`.
  void reset(int limit) {
    for (const int node : known_) nodes_[node].state = kUnknown;
    if (static_cast<int>(nodes_.size()) < limit) nodes_.resize(limit);
    known_.clear();
    arcs_.clear();
  }

  bool knows(int node) const { return nodes_[node].state != kUnknown; }
  bool is_open(int node) const { return nodes_[node].state == kOpen; }
  Capacity excess(int node) const { return nodes_[node].excess; }

  // A positive excess is an arc from the source, a negative one an arc to the sink.
  void add_node(int node, Capacity excess) {
    nodes_[node] = {excess, -1, 0, kClosed};
    known_.push_back(node);
  }

  void add_edge(int from, int to, Capacity forward, Capacity backward) {
    Node &tail = nodes_[from], &head = nodes_[to];
    const Capacity flow = std::max<Capacity>(std::min({forward, tail.excess, -head.excess}), 0);
    tail.excess -= flow;
    head.excess += flow;
    const int arc = static_cast<int>(arcs_.size());
    arcs_.push_back({forward - flow, to, tail.first});
    arcs_.push_back({backward + flow, from, head.first});
    tail.first = arc;
    head.first = arc + 1;
  }

  // `open(node)` is called once a node has an excess, and must add its edges to all nodes that are not open.
  // Every node with an arc from the source must be known. More may be added afterwards, to solve again.
  template <class Open>
  void solve(const Open& open) {
    const auto opened = [&](int node) {
      if (is_open(node)) return;
      nodes_[node].state = kOpen;
      open(node);
    };
    for (size_t next = 0; next < known_.size(); ++next)
      if (excess(known_[next]) > 0) opened(known_[next]);
    while (true) {
      measure_heights();
      queue_.clear();
      // Farthest first, so that excess travels towards the sink in one sweep.
      for (auto node = reached_.rbegin(); node != reached_.rend(); ++node)
        if (excess(*node) > 0) queue_.push_back(*node);
      if (queue_.empty()) return;
      size_t relabels = 0;
      for (size_t next = 0; next < queue_.size() && relabels <= reached_.size() / 4 + 8; ++next) {
        opened(queue_[next]);
        relabels += discharge(queue_[next]);
      }
    }
  }

  const std::vector<int>& known() const { return known_; }

  // After solve(), for a known node.
  bool on_source_side(int node) const { return nodes_[node].height == kUnreached; }

 private:
  static constexpr int kUnreached = 1 << 30;
  enum State : uint8_t { kUnknown, kClosed, kOpen };

  struct Node {
    Capacity excess;
    int first, height;
    State state;
  };

  struct Arc {
    Capacity room;
    int to, next;
  };

  // Distances to the nodes that are not open, among which are all that can still take flow.
  void measure_heights() {
    reached_.clear();
    for (const int node : known_) {
      nodes_[node].height = is_open(node) ? kUnreached : 0;
      if (!is_open(node)) reached_.push_back(node);
    }
    for (size_t next = 0; next < reached_.size() && reached_.size() < known_.size(); ++next) {
      const Node& node = nodes_[reached_[next]];
      for (int a = node.first; a >= 0; a = arcs_[a].next) {
        Node& other = nodes_[arcs_[a].to];
        if (other.height != kUnreached || arcs_[a ^ 1].room == 0) continue;
        other.height = node.height + 1;
        reached_.push_back(arcs_[a].to);
      }
    }
  }

  // Pushes downhill. What is left raises the node and queues it again; returns whether that happened.
  bool discharge(int index) {
    Node& node = nodes_[index];
    if (node.excess == 0) return false;
    int lowest = kUnreached;
    for (int a = node.first; a >= 0; a = arcs_[a].next) {
      Arc& arc = arcs_[a];
      if (arc.room == 0) continue;
      Node& other = nodes_[arc.to];
      if (other.height >= node.height) {
        lowest = std::min(lowest, other.height);
        continue;
      }
      const Capacity amount = std::min(arc.room, node.excess);
      arc.room -= amount;
      arcs_[a ^ 1].room += amount;
      if (other.excess <= 0 && other.excess + amount > 0) queue_.push_back(arc.to);
      other.excess += amount;
      node.excess -= amount;
      if (node.excess == 0) return false;
    }
    node.height = std::min(lowest + 1, kUnreached);
    if (lowest != kUnreached) queue_.push_back(index);
    return true;
  }

  std::vector<Node> nodes_;
  std::vector<Arc> arcs_;
  std::vector<int> known_, reached_, queue_;
};

}  // namespace imaxfs
