// Minimum s-t cut on integer capacities, by push-relabel with periodic global relabelling.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace imaxfs {

class MinCut {
 public:
  using Capacity = int64_t;

  void reset(int nodes) {
    excess_.assign(nodes, 0);
    first_.assign(nodes, -1);
    arcs_.clear();
  }

  // A positive amount is an arc from the source, a negative one an arc to the sink.
  void add_terminal(int node, Capacity amount) { excess_[node] += amount; }

  void add_edge(int from, int to, Capacity forward, Capacity backward) {
    arcs_.push_back({forward, to, first_[from]});
    first_[from] = static_cast<int>(arcs_.size()) - 1;
    arcs_.push_back({backward, from, first_[to]});
    first_[to] = static_cast<int>(arcs_.size()) - 1;
  }

  void solve() {
    const int nodes = static_cast<int>(excess_.size());
    while (true) {
      measure_heights();
      queue_.clear();
      // Farthest first, so that excess travels towards the sink in one sweep.
      for (auto node = reached_.rbegin(); node != reached_.rend(); ++node)
        if (excess_[*node] > 0) queue_.push_back(*node);
      if (queue_.empty()) return;
      int relabels = 0;
      for (size_t next = 0; next < queue_.size() && relabels <= nodes / 4; ++next) relabels += discharge(queue_[next]);
    }
  }

  // After solve(): the smallest sink side of a minimum cut.
  const std::vector<int>& sink_side() const { return reached_; }

 private:
  static constexpr int kUnreached = 1 << 30;

  struct Arc {
    Capacity room;
    int to, next;
  };

  void measure_heights() {
    height_.assign(excess_.size(), kUnreached);
    reached_.clear();
    for (int node = 0; node < static_cast<int>(excess_.size()); ++node) {
      if (excess_[node] >= 0) continue;
      height_[node] = 0;
      reached_.push_back(node);
    }
    for (size_t next = 0; next < reached_.size() && reached_.size() < excess_.size(); ++next) {
      const int node = reached_[next];
      for (int a = first_[node]; a >= 0; a = arcs_[a].next) {
        const int other = arcs_[a].to;
        if (height_[other] != kUnreached || arcs_[a ^ 1].room == 0) continue;
        height_[other] = height_[node] + 1;
        reached_.push_back(other);
      }
    }
  }

  // Pushes downhill. What is left raises the node and queues it again; returns whether that happened.
  bool discharge(int node) {
    int lowest = kUnreached;
    for (int a = first_[node]; a >= 0; a = arcs_[a].next) {
      Arc& arc = arcs_[a];
      if (arc.room == 0) continue;
      if (height_[arc.to] >= height_[node]) {
        lowest = std::min(lowest, height_[arc.to]);
        continue;
      }
      const Capacity amount = std::min(arc.room, excess_[node]);
      arc.room -= amount;
      arcs_[a ^ 1].room += amount;
      if (excess_[arc.to] <= 0 && excess_[arc.to] + amount > 0) queue_.push_back(arc.to);
      excess_[arc.to] += amount;
      excess_[node] -= amount;
      if (excess_[node] == 0) return false;
    }
    height_[node] = std::min(lowest + 1, kUnreached);
    if (lowest != kUnreached) queue_.push_back(node);
    return true;
  }

  std::vector<Capacity> excess_;
  std::vector<int> first_, height_, reached_, queue_;
  std::vector<Arc> arcs_;
};

}  // namespace imaxfs
