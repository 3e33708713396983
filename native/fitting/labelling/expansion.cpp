// A move is a cut whose source side switches. Only the nodes that would gain, and those that their gain can
// reach, enter the network, so a move that changes little costs little.
#include "expansion.hpp"

#include "../../dispatch.hpp"
#include "min_cut.hpp"

namespace imaxfs {
namespace {

WIDE_VECTORS void subtract_costs(const int32_t* paid, const double* data, double per_node, int count,
                                 int32_t* __restrict saving) {
  for (int node = 0; node < count; ++node) saving[node] = paid[node] - units(data[node] + per_node);
}

// Amounts in the cut are doubled, since an edge between two labels counts half for each of its ends.
class Expansion {
 public:
  Expansion(const Graph& graph, const LabelCosts& costs, int32_t* labels, MinCut& cut)
      : graph_(graph), costs_(costs), nodes_(graph.nodes()), labels_(labels), cut_(cut),
        paid_(nodes_), saving_(nodes_), candidates_(nodes_ + 1), counts_(costs.data.size()) {
    for (int node = 0; node < nodes_; ++node) {
      paid_[node] = costs.of(labels[node], node);
      ++counts_[labels[node]];
    }
  }

  void move_to(int alpha) {
    // The cut does not see the cost of bringing alpha into use.
    if (counts_[alpha] > 0 || costs_.in_use[alpha] == 0) return cut_towards(alpha);
    const std::vector<int32_t> before(labels_, labels_ + nodes_);
    cut_towards(alpha);
    if (graph_.energy(costs_, labels_) < graph_.energy(costs_, before.data())) return;
    for (int node = 0; node < nodes_; ++node)
      if (labels_[node] != before[node]) relabel(node, before[node]);
  }

 private:
  void cut_towards(int alpha) {
    alpha_ = alpha;
    subtract_costs(paid_.data(), costs_.data[alpha], costs_.per_node[alpha], nodes_, saving_.data());
    cut_.reset(nodes_ + static_cast<int>(counts_.size()));
    add_sources();
    do {
      cut_.solve([this](int node) { node < nodes_ ? add_edges(node) : add_members(node - nodes_); });
    } while (offer_refunds());
    for (const int node : cut_.known())
      if (node < nodes_ && cut_.on_source_side(node)) relabel(node, alpha);
  }

  void relabel(int node, int label) {
    --counts_[labels_[node]];
    ++counts_[labels_[node] = label];
    paid_[node] = costs_.of(label, node);
  }

  // Also switches the nodes that gain whatever their neighbours do.
  void add_sources() {
    int count = 0;
    for (int node = 0; node < nodes_; ++node) {
      candidates_[count] = node;
      count += (labels_[node] != alpha_) & (saving_[node] + graph_.degree(node) > 0);
    }
    for (int k = 0; k < count; ++k)
      if (saving_[candidates_[k]] > graph_.degree(candidates_[k])) relabel(candidates_[k], alpha_);
    for (int k = 0; k < count; ++k) {
      const int node = candidates_[k];
      if (labels_[node] == alpha_) continue;
      if (const int64_t amount = gain(node); amount > 0) cut_.add_node(node, amount);
    }
  }

  int64_t gain(int node) const {
    int64_t sum = 2 * int64_t{saving_[node]};
    for (const Graph::Link& link : graph_.links(node))
      sum += int64_t{link.weight} * ((labels_[link.to] != labels_[node]) + (labels_[link.to] == alpha_));
    return sum;
  }

  void add_edge(int from, int to, int64_t forward, int64_t backward) {
    if (!cut_.knows(to)) cut_.add_node(to, gain(to));
    cut_.add_edge(from, to, forward, backward);
  }

  void add_edges(int node) {
    for (const Graph::Link& link : graph_.links(node)) {
      if (labels_[link.to] == alpha_ || cut_.is_open(link.to)) continue;
      const int64_t capacity = int64_t{link.weight} * (1 + (labels_[link.to] == labels_[node]));
      add_edge(node, link.to, capacity, capacity);
    }
  }

  int64_t refund(int label) const { return 2 * int64_t{units(costs_.in_use[label])}; }

  void add_members(int label) {
    for (int node = 0; node < nodes_; ++node)
      if (labels_[node] == label) add_edge(nodes_ + label, node, refund(label), 0);
  }

  // A label gets a node that earns its cost back if all its members switch, unless they surely lose more.
  bool offer_refunds() {
    std::vector<int64_t> spare(counts_.size());
    int undecided = 0;
    for (int label = 0; label < static_cast<int>(spare.size()); ++label) {
      if (label != alpha_ && counts_[label] > 0 && !cut_.knows(nodes_ + label)) spare[label] = refund(label);
      undecided += spare[label] > 0;
    }
    for (int node = 0; node < nodes_ && undecided; ++node) {
      int64_t& left = spare[labels_[node]];
      if (left <= 0) continue;
      left += std::min<int64_t>(cut_.knows(node) ? cut_.excess(node) : gain(node), 0);
      undecided -= left <= 0;
    }
    for (int label = 0; label < static_cast<int>(spare.size()); ++label)
      if (spare[label] > 0) cut_.add_node(nodes_ + label, refund(label));
    return undecided > 0;
  }

  const Graph& graph_;
  const LabelCosts& costs_;
  const int nodes_;
  int32_t* labels_;
  MinCut& cut_;
  int alpha_ = 0;
  std::vector<int32_t> paid_, saving_;  // data cost now, and what a switch would save of it
  std::vector<int> candidates_, counts_;
};

}  // namespace

void expand(const Graph& graph, const LabelCosts& costs, const std::vector<int>& alphas, int32_t* labels) {
  static thread_local MinCut cut;  // keeps its buffers
  Expansion expansion(graph, costs, labels, cut);
  for (const int alpha : alphas) expansion.move_to(alpha);
}

}  // namespace imaxfs
