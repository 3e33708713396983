#include "rings.hpp"

#include <algorithm>
#include <numeric>

namespace imaxfs {
namespace {

constexpr double kEndShare = 0.2;  // of a side, at each end, where no bridge starts
constexpr double kFarthest = 3;    // a bridge's length, over the root of the area that it adds
constexpr int kStrayPixels = 2;    // forbidden ones that a bridge may cross

Corner between(Corner a, Corner b, double share) { return {a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)}; }
double squared(Corner a, Corner b) { return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y); }
double turn(Corner a, Corner b, Corner c) { return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x); }

bool meet(Corner a, Corner b, Corner c, Corner d) {
  if (std::max(a.x, b.x) < std::min(c.x, d.x) || std::max(c.x, d.x) < std::min(a.x, b.x)) return false;
  if (std::max(a.y, b.y) < std::min(c.y, d.y) || std::max(c.y, d.y) < std::min(a.y, b.y)) return false;
  return turn(a, b, c) * turn(a, b, d) <= 0 && turn(c, d, a) * turn(c, d, b) <= 0;
}

// All rings as linked corners. A side is named by its first corner.
struct Chain {
  std::vector<Corner> corners;
  std::vector<int> next, ring;

  explicit Chain(const std::vector<Ring>& rings) {
    for (size_t k = 0; k < rings.size(); ++k)
      for (size_t i = 0, first = corners.size(); i < rings[k].size(); ++i)
        add(rings[k][i], first + (i + 1) % rings[k].size(), k);
  }

  int size() const { return corners.size(); }
  Corner end(int side) const { return corners[next[side]]; }
  int add(Corner corner, int following, int owner) {
    corners.push_back(corner), next.push_back(following), ring.push_back(owner);
    return size() - 1;
  }

  // How far along a side its point nearest to `point` lies.
  double share(int side, Corner point) const {
    const Corner a = corners[side], b = end(side);
    const double along = ((point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y)) / squared(a, b);
    return std::clamp(along, kEndShare, 1 - kEndShare);
  }
  Corner at(int side, double share) const { return between(corners[side], end(side), share); }
};

struct Bridge {
  int from, to;
  double from_share, to_share, length;  // the last is squared
};

Bridge bridge(const Chain& chain, int from, int to) {
  const double from_share = chain.share(from, chain.at(to, chain.share(to, chain.at(from, 0.5))));
  const Corner start = chain.at(from, from_share);
  const double to_share = chain.share(to, start);
  return {from, to, from_share, to_share, squared(start, chain.at(to, to_share))};
}

bool is_allowed(Corner a, Corner b, const Image<const uint8_t>& forbidden) {
  const int steps = 1 + static_cast<int>(std::sqrt(squared(a, b)));
  int crossed = 0;
  for (int step = 1; step < steps; ++step) {
    const Corner at = between(a, b, static_cast<double>(step) / steps);
    const int x = std::clamp<int>(at.x + 0.5, 0, forbidden.width - 1), y = std::clamp<int>(at.y + 0.5, 0, forbidden.height - 1);
    crossed += forbidden.row(y)[x] != 0;
  }
  return crossed <= kStrayPixels;
}

// Builds the bridge unless it would touch a side.
bool build(Chain& chain, const Bridge& plan, const Image<const uint8_t>& forbidden, double width) {
  const auto gap = [&](int side, double share, int sign) {
    const double half = std::min(width / 2 / std::sqrt(squared(chain.corners[side], chain.end(side))), kEndShare / 2);
    return chain.at(side, share + sign * half);
  };
  const Corner leave = gap(plan.from, plan.from_share, -1), back = gap(plan.from, plan.from_share, 1);
  const Corner depart = gap(plan.to, plan.to_share, -1), arrive = gap(plan.to, plan.to_share, 1);
  // The two banks are to enclose a strip that leaves both sides at a clear angle.
  const double near = turn(leave, back, arrive), far = turn(depart, arrive, back);
  const double least = 0.1 * std::sqrt(plan.length * std::max(squared(leave, back), squared(depart, arrive)));
  if (!(near * far > 0 && std::min(std::abs(near), std::abs(far)) > least) || !is_allowed(leave, arrive, forbidden))
    return false;
  for (int side = 0; side < chain.size(); ++side) {
    if (side == plan.from || side == plan.to) continue;
    const Corner a = chain.corners[side], b = chain.end(side);
    if (meet(leave, arrive, a, b) || meet(depart, back, a, b)) return false;
  }
  const int here = chain.ring[plan.from], there = chain.ring[plan.to];
  const int arrival = chain.add(arrive, chain.next[plan.to], there), comeback = chain.add(back, chain.next[plan.from], here);
  const int leaving = chain.add(leave, arrival, -1), departure = chain.add(depart, comeback, -1);
  chain.next[plan.from] = leaving, chain.next[plan.to] = departure;
  return true;
}

}  // namespace

bool are_apart(const std::vector<Ring>& rings) {
  const Chain chain(rings);
  for (int a = 0; a < chain.size(); ++a) {
    const Corner start = chain.corners[a], middle = chain.end(a), after = chain.end(chain.next[a]);
    const bool doubles_back = turn(start, middle, after) == 0 && squared(start, after) <= std::max(squared(start, middle), squared(middle, after));
    if (doubles_back) return false;
    for (int b = a + 1; b < chain.size(); ++b)
      if (chain.next[a] != b && chain.next[b] != a && meet(start, middle, chain.corners[b], chain.end(b))) return false;
  }
  return true;
}

Ring joined_rings(const std::vector<Ring>& rings, const Image<const uint8_t>& forbidden, double width, bool* joined) {
  Chain chain(rings);
  // From each side, the shortest way to each later ring.
  std::vector<Bridge> plans;
  for (int from = 0; from < chain.size(); ++from)
    for (int to = from + 1, last = -1; to < chain.size(); ++to) {
      if (chain.ring[to] == chain.ring[from]) continue;
      const Bridge plan = bridge(chain, from, to);
      if (chain.ring[to] != last) plans.push_back(plan), last = chain.ring[to];
      if (plan.length < plans.back().length) plans.back() = plan;
    }
  std::stable_sort(plans.begin(), plans.end(), [](const Bridge& a, const Bridge& b) { return a.length < b.length; });
  std::vector<double> areas(rings.size());
  for (int side = 0; side < chain.size(); ++side)
    areas[chain.ring[side]] += turn(chain.corners[0], chain.corners[side], chain.end(side)) / 2;
  if (areas[0] < 0)
    for (double& area : areas) area = -area;
  std::vector<int> roots(rings.size());
  std::iota(roots.begin(), roots.end(), 0);
  for (const Bridge& plan : plans) {
    const int a = roots[chain.ring[plan.from]], b = roots[chain.ring[plan.to]];
    // A scrap far from the rest lies on the plane by chance. A hole is always cut out.
    const double smaller = std::min(areas[chain.ring[plan.from]], areas[chain.ring[plan.to]]);
    if (smaller > 0 && plan.length > kFarthest * kFarthest * smaller) continue;
    if (a != b && build(chain, bridge(chain, plan.from, plan.to), forbidden, width))
      std::replace(roots.begin(), roots.end(), std::max(a, b), std::min(a, b));
  }
  for (size_t k = 0; k < rings.size(); ++k) joined[k] = roots[k] == 0;
  Ring whole{chain.corners[0]};
  for (int corner = chain.next[0]; corner != 0; corner = chain.next[corner]) whole.push_back(chain.corners[corner]);
  return whole;
}

}  // namespace imaxfs
