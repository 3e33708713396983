#include "graph.hpp"

#include <algorithm>
#include <numeric>

#include "min_cut.hpp"

namespace imaxfs {
namespace {

// Costs are whole numbers of 1/4096, so sums are exact and no move can raise the energy by rounding.
constexpr double kUnit = 4096, kLargestCost = 1e5;

int64_t units(double cost) {
  return static_cast<int32_t>((cost < kLargestCost ? std::max(cost, -kLargestCost) : kLargestCost) * kUnit);
}

int64_t data_cost(const LabelCosts& costs, int label, int node) {
  return units(costs.data[label][node] + costs.per_node[label]);
}

}  // namespace

Graph::Graph(int nodes, const int64_t* from, const int64_t* to, const double* weights, int64_t edges)
    : offsets_(nodes + 1), links_(2 * edges), degree_(nodes) {
  for (int64_t e = 0; e < edges; ++e) {
    ++offsets_[from[e] + 1];
    ++offsets_[to[e] + 1];
  }
  std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
  std::vector<int> filled(offsets_);
  for (int64_t e = 0; e < edges; ++e) {
    const auto weight = static_cast<int32_t>(units(weights[e]));
    links_[filled[from[e]]++] = {static_cast<int32_t>(to[e]), weight};
    links_[filled[to[e]]++] = {static_cast<int32_t>(from[e]), weight};
    degree_[from[e]] += weight;
    degree_[to[e]] += weight;
  }
}

double Graph::energy(const LabelCosts& costs, const int32_t* labels) const {
  int64_t total = 0, cut_twice = 0;
  std::vector<uint8_t> used(costs.data.size());
  for (int node = 0; node < nodes(); ++node) {
    const int label = labels[node];
    used[label] = 1;
    total += data_cost(costs, label, node);
    if (label == 0) continue;  // its cut edges are counted from their other end
    for (const Link& link : links(node)) {
      const int other = labels[link.to];
      cut_twice += int64_t{link.weight} * ((other != label) + (other == 0));
    }
  }
  for (size_t label = 0; label < used.size(); ++label) total += used[label] * units(costs.in_use[label]);
  return static_cast<double>(total + cut_twice / 2) / kUnit;
}

// One expansion move. Nodes that provably stay are peeled off first, which leaves the cut a small graph.
class Graph::Move {
 public:
  Move(const Graph& graph, const LabelCosts& costs, int alpha, int32_t* labels)
      : graph_(graph), costs_(costs), alpha_(alpha), labels_(labels), slot_(graph.nodes(), kStays) {}

  int apply() {
    select_candidates();
    if (candidates_.empty()) return 0;
    peel();
    if (candidates_.empty()) return 0;
    static thread_local MinCut cut;  // keeps its buffers
    build(cut);
    cut.solve();

    const double before = alpha_used_ ? 0 : graph_.energy(costs_, labels_);
    std::vector<std::pair<int, int32_t>> switched;
    for (const int slot : cut.sink_side()) {
      if (slot >= static_cast<int>(candidates_.size())) continue;
      const int node = candidates_[slot];
      switched.emplace_back(node, labels_[node]);
      labels_[node] = alpha_;
    }
    // The cut does not see the cost of bringing alpha into use.
    if (!alpha_used_ && graph_.energy(costs_, labels_) >= before) {
      for (const auto& [node, label] : switched) labels_[node] = label;
      return 0;
    }
    return static_cast<int>(switched.size());
  }

 private:
  static constexpr int kStays = -1;

  int64_t extra_cost(int node) const {
    return data_cost(costs_, alpha_, node) - data_cost(costs_, labels_[node], node);
  }

  void select_candidates() {
    // What vacating each label could save at most, beyond its nodes' own losses.
    refund_.resize(costs_.data.size());
    std::transform(costs_.in_use.begin(), costs_.in_use.end(), refund_.begin(), units);
    std::vector<int64_t> spare(refund_);
    least_loss_.resize(graph_.nodes());
    for (int node = 0; node < graph_.nodes(); ++node) {
      least_loss_[node] = extra_cost(node) - graph_.degree_[node];
      spare[labels_[node]] -= std::max<int64_t>(least_loss_[node], 0);
      alpha_used_ |= labels_[node] == alpha_;
    }
    for (size_t label = 0; label < spare.size(); ++label)
      if (spare[label] <= 0) refund_[label] = 0;
    for (int node = 0; node < graph_.nodes(); ++node) {
      if (labels_[node] == alpha_ || least_loss_[node] >= refund_[labels_[node]]) continue;
      slot_[node] = 0;
      candidates_.push_back(node);
    }
  }

  // A neighbour that stays saves nothing on its edge, and costs the edge if it has the node's label.
  int64_t penalty(int node, const Link& link) const {
    return int64_t{link.weight} * (labels_[link.to] == labels_[node] ? 2 : 1);
  }

  void peel() {
    std::vector<int> staying;
    for (const int node : candidates_) {
      for (const Link& link : graph_.links(node))
        if (slot_[link.to] == kStays && labels_[link.to] != alpha_) least_loss_[node] += penalty(node, link);
      if (least_loss_[node] >= refund_[labels_[node]]) staying.push_back(node);
    }
    for (const int node : staying) slot_[node] = kStays;
    while (!staying.empty()) {
      const int node = staying.back();
      staying.pop_back();
      refund_[labels_[node]] = 0;
      for (const Link& link : graph_.links(node)) {
        if (slot_[link.to] == kStays) continue;
        least_loss_[link.to] += penalty(node, link);
        if (least_loss_[link.to] < refund_[labels_[link.to]]) continue;
        slot_[link.to] = kStays;
        staying.push_back(link.to);
      }
    }
    const auto stays = [&](int node) { return slot_[node] == kStays; };
    candidates_.erase(std::remove_if(candidates_.begin(), candidates_.end(), stays), candidates_.end());
    for (size_t slot = 0; slot < candidates_.size(); ++slot) slot_[candidates_[slot]] = static_cast<int>(slot);
  }

  // The sink side switches. Each label has one more node, which earns the refund if all the label's nodes go.
  void build(MinCut& cut) const {
    const int count = static_cast<int>(candidates_.size());
    cut.reset(count + static_cast<int>(refund_.size()));
    for (size_t label = 0; label < refund_.size(); ++label) cut.add_terminal(count + label, -refund_[label]);
    for (int slot = 0; slot < count; ++slot) {
      const int node = candidates_[slot], label = labels_[node];
      int64_t loss = extra_cost(node);
      for (const Link& link : graph_.links(node)) {
        const int other = labels_[link.to];
        if (slot_[link.to] == kStays) {
          loss += other == alpha_ ? -link.weight : other == label ? link.weight : 0;
        } else if (link.to > node) {
          if (other != label) loss -= link.weight;
          cut.add_edge(slot, slot_[link.to], other == label ? link.weight : 0, link.weight);
        }
      }
      cut.add_terminal(slot, loss);
      if (refund_[label] > 0) cut.add_edge(slot, count + label, refund_[label], 0);
    }
  }

  const Graph& graph_;
  const LabelCosts& costs_;
  const int alpha_;
  int32_t* labels_;
  bool alpha_used_ = false;
  std::vector<int> slot_, candidates_;
  std::vector<int64_t> least_loss_, refund_;
};

int Graph::expand(const LabelCosts& costs, int alpha, int32_t* labels) const {
  return Move(*this, costs, alpha, labels).apply();
}

void Graph::gather(const double* values, double* out) const {
  for (int node = 0; node < nodes(); ++node) {
    double sum = 0;
    for (const Link& link : links(node)) sum += link.weight * values[link.to];
    out[node] = sum / kUnit;
  }
}

std::vector<int64_t> Graph::reachable(const int64_t* starts, int64_t count, const bool* allowed, double least_weight) const {
  const int64_t least = units(least_weight);
  std::vector<uint8_t> open(allowed, allowed + nodes());
  std::vector<int64_t> found(nodes() + 1);
  size_t size = 0;
  const auto visit = [&](int64_t node, uint8_t joined) {
    found[size] = node;
    size += open[node] & joined;
    open[node] &= !joined;
  };
  for (int64_t k = 0; k < count; ++k) visit(starts[k], 1);
  for (size_t next = 0; next < size; ++next)
    for (const Link& link : links(found[next])) visit(link.to, link.weight >= least);
  size = 0;
  for (int node = 0; node < nodes(); ++node) {
    found[size] = node;
    size += allowed[node] && !open[node];
  }
  found.resize(size);
  return found;
}

}  // namespace imaxfs
