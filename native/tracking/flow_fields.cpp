#include "flow_fields.hpp"

#include <algorithm>
#include <vector>

#include "../dispatch.hpp"
#include "../fitting/geometry/small_algebra.hpp"
#include "../selection.hpp"

namespace imaxfs::tracking {
namespace {

constexpr int kRefits = 6;

double squared(Complex value) { return value.real() * value.real() + value.imag() * value.imag(); }

std::array<Vector<6>, 2> turn_rows(Complex place) {
  const double x = place.real(), y = place.imag();
  return {{{1, 0, x, -y, x * x, x * y}, {0, 1, y, x, x * y, y * y}}};
}

}  // namespace

double weighted_quantile(const double* values, const double* weights, int count, double share) {
  struct Item {
    double value, weight;
  };
  std::vector<Item> items(count);
  double wanted = 0;
  for (int i = 0; i < count; ++i) {
    items[i] = {std::isnan(values[i]) ? HUGE_VAL : values[i], weights[i]};
    wanted += share * weights[i];
  }
  for (Item* first = items.data();;) {
    const double pivot = middle_of(first[count / 4].value, first[count / 2].value, first[3 * count / 4].value);
    const int less = move_to_front(first, count, [=](Item item) { return item.value < pivot; });
    const int passed = less ? less : move_to_front(first, count, [=](Item item) { return item.value == pivot; });
    double below = 0;
    for (int i = 0; i < passed; ++i) below += first[i].weight;
    if (below < wanted && passed < count) {
      first += passed, count -= passed, wanted -= below;
    } else if (less) {
      count = less;
    } else {
      return pivot;
    }
  }
}

WIDE_VECTORS std::array<double, 6> robust_turn(const Complex* places, const Complex* motions, const double* weights,
                                  const double* sigmas, int count) {
  std::vector<double> values(count);
  Vector<6> turn{};
  for (int axis = 0; axis < 2; ++axis) {
    for (int i = 0; i < count; ++i) values[i] = axis ? motions[i].imag() : motions[i].real();
    turn[axis] = weighted_quantile(values.data(), weights, count, 0.5);
  }
  for (int refit = 0; refit < kRefits; ++refit) {
    for (int i = 0; i < count; ++i) {
      const auto [x, y] = turn_rows(places[i]);
      values[i] = squared(motions[i] - Complex(dot(x, turn), dot(y, turn)));
    }
    // In a crowd the background is a minority, so the later refits go by the closest quarter.
    const double usual = weighted_quantile(values.data(), weights, count, 2 * refit < kRefits ? 0.5 : 0.25);
    Square<6> normal{};
    Vector<6> target{};
    for (int i = 0; i < count; ++i) {
      const auto [x, y] = turn_rows(places[i]);
      const double weight = weights[i] / (values[i] + usual + sigmas[i] * sigmas[i] / 4);
      for (int j = 0; j < 6; ++j) {
        for (int k = 0; k < 6; ++k) normal[j][k] += weight * (x[j] * x[k] + y[j] * y[k]);
        target[j] += weight * (x[j] * motions[i].real() + y[j] * motions[i].imag());
      }
    }
    turn = Cholesky<6>(normal).solve(target);
  }
  return turn;
}

void roughness(const Complex* values, const Neighbours& neighbours, double* out) {
  for (int i = 0; i < neighbours.count; ++i) {
    double least[3] = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
    for (int k = 0; k < neighbours.each; ++k) {
      // Young tracks lie among old ones at random, so a branch on that would be guessed wrong.
      constexpr double kPenalty[2] = {0, HUGE_VAL};
      const int64_t other = neighbours.indices[i * neighbours.each + k];
      double difference = squared(values[std::min<int64_t>(other, neighbours.count - 1)] - values[i]) + kPenalty[other >= neighbours.count];
      for (double& kept : least) {
        const double larger = std::max(kept, difference);
        kept = std::min(kept, difference), difference = larger;
      }
    }
    out[i] = least[2] < HUGE_VAL ? std::sqrt(least[2]) : 0;
  }
}

void raise_contrasts(const Complex* values, const double* noise, const double* play, double slope, const double* distances,
                     const Neighbours& neighbours, double* contrasts) {
  for (int i = 0, cell = 0; i < neighbours.count; ++i)
    for (int k = 0; k < neighbours.each; ++k, ++cell) {
      const int64_t other = std::min<int64_t>(neighbours.indices[cell], neighbours.count - 1);
      const double shared = std::min(play[i], play[other]), depth = slope * distances[cell];
      const double variance = noise[i] * noise[i] + noise[other] * noise[other] + shared * shared + depth * depth;
      const double contrast = squared(values[other] - values[i]) / variance;
      contrasts[cell] = std::max(contrasts[cell], contrast * (other == neighbours.indices[cell]));
    }
}

}  // namespace imaxfs::tracking
