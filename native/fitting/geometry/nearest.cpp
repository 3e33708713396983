// A k-d tree with wide leaves, so that most of the work is vector loops.
#include "nearest.hpp"

#include <numeric>

#include "../../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr int kLeaf = 32;

struct Box {
  Vector<4> low, high;

  double gap_to(const Box& other) const {
    double sum = 0;
    for (int c = 0; c < 4; ++c) {
      const double gap = std::max(std::max(low[c] - other.high[c], other.low[c] - high[c]), 0.0);
      sum += gap * gap;
    }
    return sum;
  }
};

struct Node {
  Box box;
  int first, count, children = 0;  // the two children are adjacent; 0 for a leaf
};

// The best k so far for each point of one leaf, a lane a point. A key is the distance's leading bits, then
// the index, so one integer comparison orders both.
class Shortlists {
 public:
  explicit Shortlists(int k) : k_(k), keys_(k * kLeaf) {}

  void start(const Points& points, const int* members, int count) {
    std::fill(keys_.begin(), keys_.end(), kNone);
    for (int lane = 0; lane < kLeaf; ++lane) {
      own_[lane] = members[std::min(lane, count - 1)];
      for (int c = 0; c < 4; ++c) at_[c][lane] = points.column[c][own_[lane]];
    }
  }

  WIDE_VECTORS void offer(const Points& points, const int* members, int count) {
    for (int m = 0; m < count; ++m) {
      const int64_t index = members[m];
      const Vector<4> point = points[index];
      int64_t key[kLeaf], improves = 0;
      const int64_t* last = keys_.data() + (k_ - 1) * kLeaf;
      for (int lane = 0; lane < kLeaf; ++lane) {
        double sum = 0;
        for (int c = 0; c < 4; ++c) sum += (at_[c][lane] - point[c]) * (at_[c][lane] - point[c]);
        int64_t bits;
        __builtin_memcpy(&bits, &sum, sizeof bits);
        key[lane] = own_[lane] == index ? kNone : (bits & ~kIndexMask) | index;
        improves |= key[lane] < last[lane];
      }
      if (!improves) continue;
      for (int rank = 0; rank < k_; ++rank) {
        int64_t* __restrict kept = keys_.data() + rank * kLeaf;
        for (int lane = 0; lane < kLeaf; ++lane) {
          const int64_t a = kept[lane], b = key[lane];
          kept[lane] = a < b ? a : b;
          key[lane] = a < b ? b : a;
        }
      }
    }
  }

  // Whether anything in the box could still enter a shortlist.
  WIDE_VECTORS bool reaches(const Box& box) const {
    int64_t any = 0;
    const int64_t* last = keys_.data() + (k_ - 1) * kLeaf;
    for (int lane = 0; lane < kLeaf; ++lane) {
      double sum = 0;
      for (int c = 0; c < 4; ++c) {
        const double gap = std::max(std::max(box.low[c] - at_[c][lane], at_[c][lane] - box.high[c]), 0.0);
        sum += gap * gap;
      }
      int64_t bits;
      __builtin_memcpy(&bits, &sum, sizeof bits);
      any |= (bits & ~kIndexMask) <= last[lane];
    }
    return any;
  }

  void write(int count, int64_t* indices, double* distances) const {
    for (int lane = 0; lane < count; ++lane) {
      for (int rank = 0; rank < k_; ++rank) {
        const int64_t key = keys_[rank * kLeaf + lane], bits = key & ~kIndexMask;
        double squared;
        __builtin_memcpy(&squared, &bits, sizeof bits);
        indices[own_[lane] * k_ + rank] = key & kIndexMask;
        distances[own_[lane] * k_ + rank] = std::sqrt(squared);
      }
    }
  }

 private:
  static constexpr int64_t kNone = INT64_MAX, kIndexMask = (1 << 24) - 1;

  int k_;
  std::vector<int64_t> keys_;  // [rank][lane]
  int64_t own_[kLeaf];
  double at_[4][kLeaf];
};

class Tree {
 public:
  explicit Tree(const Points& points) : points_(points), order_(points.count) {
    std::iota(order_.begin(), order_.end(), 0);
    nodes_.push_back({{}, 0, points.count});
    for (size_t next = 0; next < nodes_.size(); ++next) split(next);
  }

  void find(int k, int64_t* indices, double* distances) const {
    Shortlists best(k);
    for (const Node& leaf : nodes_) {
      if (leaf.children) continue;
      best.start(points_, &order_[leaf.first], leaf.count);
      best.offer(points_, &order_[leaf.first], leaf.count);
      search(nodes_[0], leaf, best);
      best.write(leaf.count, indices, distances);
    }
  }

 private:
  void split(size_t index) {
    Node& node = nodes_[index];
    const int first = node.first, count = node.count;
    int* members = &order_[first];
    int widest = 0;
    for (int c = 0; c < 4; ++c) {
      double low = HUGE_VAL, high = -HUGE_VAL;
      for (int m = 0; m < count; ++m) {
        low = std::min(low, points_.column[c][members[m]]);
        high = std::max(high, points_.column[c][members[m]]);
      }
      node.box.low[c] = low;
      node.box.high[c] = high;
      if (high - low > node.box.high[widest] - node.box.low[widest]) widest = c;
    }
    if (count <= kLeaf) return;
    const int half = (count + 2 * kLeaf - 1) / (2 * kLeaf) * kLeaf;  // keeps leaves full
    const double* along = points_.column[widest];
    std::nth_element(members, members + half, members + count, [&](int a, int b) { return along[a] < along[b]; });
    node.children = static_cast<int>(nodes_.size());
    nodes_.push_back({{}, first, half});
    nodes_.push_back({{}, first + half, count - half});
  }

  void search(const Node& node, const Node& leaf, Shortlists& best) const {
    if (&node == &leaf || !best.reaches(node.box)) return;
    if (!node.children) return best.offer(points_, &order_[node.first], node.count);
    const Node* pair = &nodes_[node.children];
    const bool second_is_nearer = pair[1].box.gap_to(leaf.box) < pair[0].box.gap_to(leaf.box);
    search(pair[second_is_nearer], leaf, best);
    search(pair[!second_is_nearer], leaf, best);
  }

  const Points& points_;
  std::vector<int> order_;
  std::vector<Node> nodes_;
};

}  // namespace

void nearest_neighbours(const Points& points, int k, int64_t* indices, double* distances) {
  Tree(points).find(k, indices, distances);
}

WIDE_VECTORS void local_roughness(const Points& matches, int k, const int64_t* neighbours, double* out) {
  const auto place_and_flow = [&](int i) {
    const auto [x1, y1, x2, y2] = matches[i];
    return Vector<4>{x1 + x2, y1 + y2, x2 - x1, y2 - y1};
  };
  for (int i = 0; i < matches.count; ++i) {
    const Vector<4> own = place_and_flow(i);
    Vector<4> sum{};
    Square<4> c{};
    for (int j = 0; j < k; ++j) {
      Vector<4> offset = place_and_flow(neighbours[static_cast<size_t>(i) * k + j]);
      for (int a = 0; a < 4; ++a) sum[a] += offset[a] -= own[a];
      for (int a = 0; a < 4; ++a)
        for (int b = 0; b < 4; ++b) c[a][b] += offset[a] * offset[b];
    }
    const double share = 1.0 / (k + 1);
    for (int a = 0; a < 4; ++a)
      for (int b = 0; b < 4; ++b) c[a][b] -= sum[a] * sum[b] * share;
    const double ridge = 1e-9 * (c[0][0] + c[1][1]) + 1e-100, xx = c[0][0] + ridge, yy = c[1][1] + ridge;
    double explained = 0;
    for (int f = 2; f < 4; ++f) explained += c[0][f] * c[0][f] * yy - 2 * c[0][f] * c[1][f] * c[0][1] + c[1][f] * c[1][f] * xx;
    const double left = c[2][2] + c[3][3] - explained / (xx * yy - c[0][1] * c[0][1]);
    out[i] = std::sqrt(std::max(left, 0.0) / (4 * std::max(k - 2, 1)));  // two flows, each with two images' noise
  }
}

}  // namespace imaxfs
