#include "graph.hpp"

#include <numeric>
#include <utility>

namespace imaxfs {

Graph::Graph(int nodes, const int64_t* from, const int64_t* to, const double* weights, int64_t edges)
    : offsets_(nodes + 1), links_(2 * edges), degree_(nodes) {
  for (int64_t e = 0; e < edges; ++e) {
    ++offsets_[from[e] + 1];
    ++offsets_[to[e] + 1];
  }
  std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
  std::vector<int> ends(offsets_);
  for (int64_t e = 0; e < edges; ++e) {
    const int32_t weight = units(weights[e]);
    links_[ends[from[e]]++] = {static_cast<int32_t>(to[e]), weight};
    links_[ends[to[e]]++] = {static_cast<int32_t>(from[e]), weight};
  }
  // Compacts the links in place. Half of them are repeats, so a branch here would be guessed wrong.
  std::vector<int32_t> total(nodes);
  int kept = 0;
  for (int node = 0, next = 0; node < nodes; ++node) {
    offsets_[node] = kept;
    for (; next < ends[node]; ++next) {
      const Link link = links_[kept] = links_[next];
      const int32_t before = total[link.to];
      total[link.to] = std::min(before + link.weight, units(kLargestCost)) * (link.to != node);
      kept += (before == 0) & (total[link.to] > 0);
    }
    for (int k = offsets_[node]; k < kept; ++k) links_[k].weight = std::exchange(total[links_[k].to], 0);
  }
  links_.resize(offsets_[nodes] = kept);
  summarise();
}

Graph Graph::scaled(double factor) const {
  Graph graph = *this;
  for (Link& link : graph.links_) link.weight = units(link.weight * (factor / kCostUnits));
  graph.summarise();
  return graph;
}

void Graph::summarise() {
  edges_.resize(links_.size() / 2 + 1);
  size_t count = 0;
  for (int node = 0; node < nodes(); ++node) {
    int64_t degree = 0;
    for (const Link& link : links(node)) {
      degree += link.weight;
      edges_[count] = {node, link.to, link.weight};
      count += link.to > node;
    }
    degree_[node] = degree;
  }
  edges_.resize(count);
}

double Graph::energy(const LabelCosts& costs, const int32_t* labels) const {
  int64_t total = 0;
  std::vector<int> used(costs.data.size());
  for (int node = 0; node < nodes(); ++node) {
    used[labels[node]] = 1;
    total += costs.of(labels[node], node);
  }
  for (const Edge& edge : edges_) total += edge.weight * (labels[edge.from] != labels[edge.to]);
  for (size_t label = 0; label < used.size(); ++label) total += used[label] * units(costs.in_use[label]);
  return static_cast<double>(total) / kCostUnits;
}

void Graph::gather(const double* values, double* out) const {
  std::fill_n(out, nodes(), 0.0);
  for (const Edge& edge : edges_) {
    const double weight = edge.weight / kCostUnits;
    out[edge.from] += weight * values[edge.to];
    out[edge.to] += weight * values[edge.from];
  }
}

std::vector<int64_t> Graph::reachable(const int64_t* starts, int64_t count, const std::vector<uint8_t>& allowed,
                                      double least_weight) const {
  const int32_t least = units(least_weight);
  std::vector<int16_t> open(allowed.begin(), allowed.end());  // bytes could alias everything else
  std::vector<int64_t> found(nodes() + 1);
  size_t size = 0;
  const auto visit = [&](int64_t node, bool joined) {
    found[size] = node;
    size += open[node] & joined;
    open[node] &= !joined;
  };
  for (int64_t k = 0; k < count; ++k) visit(starts[k], true);
  for (size_t next = 0; next < size; ++next)
    for (const Link& link : links(found[next])) visit(link.to, link.weight >= least);
  size = 0;
  for (int node = 0; node < nodes(); ++node) {
    found[size] = node;
    size += allowed[node] & !open[node];
  }
  found.resize(size);
  return found;
}

std::vector<std::vector<int64_t>> Graph::clusters(const int64_t* members, int64_t count, double least_weight,
                                                  int64_t fewest) const {
  constexpr int kOutside = -2, kUnvisited = -1;
  const int32_t least = units(least_weight);
  std::vector<int> cluster_of(nodes(), kOutside), queue(count + 1);
  for (int64_t k = 0; k < count; ++k) cluster_of[members[k]] = kUnvisited;
  std::vector<std::vector<int64_t>> found;
  for (int64_t k = 0; k < count; ++k) {
    if (cluster_of[members[k]] != kUnvisited) continue;
    const int cluster = cluster_of[queue[0] = members[k]] = static_cast<int>(found.size());
    int size = 1;
    for (int next = 0; next < size; ++next) {
      for (const Link& link : links(queue[next])) {
        const bool joins = (cluster_of[link.to] == kUnvisited) & (link.weight >= least);
        queue[size] = link.to;
        size += joins;
        cluster_of[link.to] += joins * (cluster - kUnvisited);
      }
    }
    if (size >= fewest) {
      found.emplace_back().reserve(size);
    } else {
      for (int i = 0; i < size; ++i) cluster_of[queue[i]] = kOutside;
    }
  }
  for (int64_t k = 0; k < count; ++k)
    if (cluster_of[members[k]] >= 0) found[cluster_of[members[k]]].push_back(members[k]);
  std::stable_sort(found.begin(), found.end(), [](const auto& a, const auto& b) { return a.size() > b.size(); });
  return found;
}

}  // namespace imaxfs
