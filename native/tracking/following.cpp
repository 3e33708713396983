#include "following.hpp"

#include "../dispatch.hpp"
#include "coarse_flow.hpp"

namespace imaxfs::tracking {
namespace {

constexpr int kSteps = 6;
constexpr float kSettled = 0.03f;
constexpr float kMostMismatch = 0.35f;
constexpr float kSure = 0.25f;         // pixels; a surer window is not replaced by a wider one
constexpr int kWidestLevel = 2;
constexpr float kAsExpected = 9;       // squared pixels

float sigma_of(const Patch& patch, float cost) {
  return std::sqrt(kCorrelated * (cost + kLeastCost) / (patch.weakest + 1e-6f));
}

// The windows of two levels round one point. The wide one tells guesses apart, the narrow one keeps to its side
// of an object's edge.
class Seeker {
 public:
  Seeker(const Pyramid& from, const Pyramid& to, Point point)
      : narrow(from[0], point), wide(from[1], point * 0.5f), to_(to) {}

  struct Found {
    Alignment narrow, wide;  // each in the pixels of its level
    float badness = kLost;
  };

  Found from(Point place) const {
    Found found;
    found.wide = wide.aligned(to_[1], place * 0.5f, kSteps, 2 * kSettled);
    const Patch::Step own = narrow.step(to_[0], place), wides = narrow.step(to_[0], found.wide.place * 2);
    found.narrow = narrow.aligned(to_[0], own.cost < wides.cost ? own : wides, kSteps, kSettled);
    found.badness = badness(found.narrow.cost, found.wide.cost);
    return found;
  }

  // The best outcome of the guesses that `each` gives, but for those near `known`.
  template <class Each>
  Found best_of(Each each, const Point* known) const {
    Guesses by_narrow(narrow, to_[0]), by_wide(wide, to_[1]);
    if (known) by_narrow.skip(*known), by_wide.skip(*known * 0.5f);
    each([&](Point place) {
      if (known && (place - *known).squared() < 4) return;
      by_narrow.add(place), by_wide.add(place * 0.5f);
    });
    if (by_wide.best.cost == kLost) return {};
    const Found first = from(by_wide.best.place * 2);
    if (by_narrow.best.cost == kLost || (by_narrow.best.place - first.narrow.place).squared() < 2) return first;
    const Found second = from(by_narrow.best.place);
    return second.badness < first.badness ? second : first;
  }

  const Patch narrow, wide;

 private:
  // A product, so that neither window's contrast decides; the narrow one counts twice.
  static float badness(float narrow_cost, float wide_cost) {
    return (narrow_cost + 1) * (narrow_cost + 1) * (wide_cost + 1);
  }

  const Pyramid& to_;
};

// The narrowest window that is sure of its place. Blur and blank surfaces need wide ones.
Followed judged(const Pyramid& before, const Pyramid& after, Point point, const Seeker& seeker,
                const Seeker::Found& found) {
  Followed best;
  const auto consider = [&](const Patch& patch, const Alignment& alignment, float scale) {
    const float sigma = sigma_of(patch, alignment.cost), mismatch = alignment.cost / (patch.variance + kLeastCost);
    if (!(sigma < kMostSigma && mismatch < kMostMismatch && 1.5f * sigma * scale < best.sigma)) return;
    const Point place = alignment.place * scale;
    // A wide window may follow something beside the point.
    if (scale > 1 && seeker.narrow.cost(after[0], place) > 2 * found.narrow.cost + 1) return;
    best = {place, sigma * scale, scale * kWindow / 2, std::sqrt(patch.lopsidedness().squared()) * scale, mismatch};
  };
  if (found.narrow.cost > kMostMismatch * seeker.narrow.variance + 4) return best;
  consider(seeker.narrow, found.narrow, 1);
  if (best.sigma > kSure) consider(seeker.wide, found.wide, 2);
  if (best.sigma == kLost && found.wide.cost < kMostMismatch * seeker.wide.variance + 2) {
    constexpr float scale = 1 << kWidestLevel;
    const Patch widest(before[kWidestLevel], point * (1 / scale));
    consider(widest, widest.aligned(after[kWidestLevel], found.wide.place * (2 / scale), kSteps, kSettled), scale);
  }
  return best;
}

WIDE_VECTORS Followed follow_one(const Pyramid& before, const Pyramid& after, const CoarseFlow& forward,
                                 const CoarseFlow& backward, Point point, Point step, Point expected) {
  const Seeker seeker(before, after, point);
  Followed usual;
  if (!std::isnan(expected.x) && after[0].holds(point + expected)) {
    const Seeker::Found there = seeker.from(point + expected);
    if ((there.narrow.place - point - expected).squared() < kAsExpected + 0.01f * expected.squared())
      usual = judged(before, after, point, seeker, there);
    if (usual.mismatch < kPlainMatch && there.wide.cost < kPlainMatch * seeker.wide.variance) return usual;
  }
  const Seeker::Found found = seeker.best_of(
      [&](auto add) {
        if (!std::isnan(step.x)) add(point + step);
        if (usual.sigma < kLost) add(usual.place);
        forward.round(point, 3, [&](Point shift) { add(point + shift); });
      },
      nullptr);
  if (found.badness == kLost) return {};
  const Followed followed = judged(before, after, point, seeker, found);
  if (followed.sigma == kLost || !after[0].holds(followed.place)) return {};
  // On a pattern that repeats, the expected place is a rival to any other.
  if (usual.sigma < kLost && (followed.place - usual.place).squared() > kAsExpected) return {};

  // A point that was hidden lands on something that has a better origin of its own.
  const auto origins = [&](auto add) { backward.round(followed.place, 2, [&](Point shift) { add(followed.place + shift); }); };
  bool disputed = false;
  origins([&](Point origin) { disputed |= (origin - point).squared() >= 4; });
  if (!disputed) return followed;
  const Seeker::Found rival = Seeker(after, before, followed.place).best_of(origins, &point);
  const bool elsewhere = std::min((rival.narrow.place - point).squared(), (rival.wide.place * 2 - point).squared()) > 2;
  return elsewhere && rival.badness < 2 * found.badness ? Followed{} : followed;
}

}  // namespace

std::vector<Followed> follow(const Pyramid& before, const Pyramid& after, const std::vector<Point>& points,
                             const std::vector<Point>& steps, const std::vector<Point>& expected) {
  const CoarseFlow forward = coarse_flow(before, after), backward = coarse_flow(after, before);
  std::vector<Followed> followed(points.size());
  for (const int i : in_tile_order(before[0], points))
    followed[i] = follow_one(before, after, forward, backward, points[i], steps[i], expected[i]);
  return followed;
}

}  // namespace imaxfs::tracking
