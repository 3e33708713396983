#include "bundle.hpp"

#include "../dispatch.hpp"

namespace imaxfs {
namespace {

constexpr int kPose = 6;  // a turn in the world's axes, and a shift
constexpr int kLens = 2;
constexpr Vector<kLens> kLensSigmas{0.04, 0.02};
constexpr double kCorrelation = 0.8;  // of two neighbouring poses' errors, since odometry drifts more than it jitters
constexpr double kInertia = 0.05;     // errors that a prior counts for, so that it stays where the data say nothing
constexpr double kKnee = 4;           // squared sigmas, at which a step counts half
constexpr double kLeastWeight = 0.1;  // square metres; keeps a track without parallax in place
constexpr double kLeastDepth = 0.1;   // over that in the track's last frame

using Vector3 = Vector<3>;
using Row = Vector<kPose>;

Row joined(const Vector3& turn, const Vector3& shift, double scale) {
  return {turn[0], turn[1], turn[2], scale * shift[0], scale * shift[1], scale * shift[2]};
}

// A sighting without the errors of the lens, and how it changes with each of them.
struct Ray {
  Vector3 direction, by_lens[kLens];

  Ray(const Sighting& seen, const Vector<2>& flow, const Vector<kLens>& lens) {
    const double squared = seen.x * seen.x + seen.y * seen.y;
    by_lens[0] = {seen.x * squared, seen.y * squared, 0}, by_lens[1] = {-seen.y * flow[0], -seen.y * flow[1], 0};
    direction = {seen.x, seen.y, 1};
    for (int j = 0; j < kLens; ++j)
      for (int a = 0; a < 2; ++a) direction[a] += lens[j] * by_lens[j][a];
  }

  void turn(const Matrix3& rotation) {
    direction = times(rotation, direction);
    for (Vector3& change : by_lens) change = times(rotation, change);
  }
};

// How far a sighting is from where its track should be, in x or in y, and how that changes.
struct Reprojection {
  double error, by_inverse_depth;
  Row by_own, by_last;  // the pose of its frame, and that of the track's last one
  Vector<kLens> by_lens;
};

// `ray` is the track's last one, in the world's axes.
std::array<Reprojection, 2> reprojected(const Ray& seen, const CameraPose& own, const Ray& ray, const CameraPose& last, double inverse_depth) {
  Vector3 baseline, point;
  for (int i = 0; i < 3; ++i) baseline[i] = last.position[i] - own.position[i], point[i] = ray.direction[i] + inverse_depth * baseline[i];
  const Matrix3 axes = transposed(own.rotation);
  const double nearness = 1 / std::max(dot(axes[2], point), kLeastDepth);
  std::array<Reprojection, 2> both;
  for (int a = 0; a < 2; ++a) {
    const double projected = dot(axes[a], point) * nearness;
    Vector3 slope;
    for (int i = 0; i < 3; ++i) slope[i] = (axes[a][i] - projected * axes[2][i]) * nearness;
    both[a] = {projected - seen.direction[a], dot(slope, baseline), joined(cross(slope, point), slope, -inverse_depth),
               joined(cross(ray.direction, slope), slope, inverse_depth),
               {dot(slope, ray.by_lens[0]) - seen.by_lens[0][a], dot(slope, ray.by_lens[1]) - seen.by_lens[1][a]}};
  }
  return both;
}

// Of the poses, and after them the lens. Only the upper triangle is kept.
class NormalEquations {
 public:
  explicit NormalEquations(int size) : size(size), gradient(size), normal_(size * size) {}

  // Adds an equation that is zero outside the unknowns from `first` to before `end`, and the lens.
  void add(const double* row, int first, int end, double error, double weight) {
    const int lens = size - kLens;
    for (int i = first < end ? first : lens; i < size; i = i + 1 == end ? lens : i + 1) {
      if (row[i] == 0) continue;
      const double weighted = weight * row[i];
      double* sums = &normal_[i * size];
      gradient[i] += weighted * error;
      for (int k = i; k < end; ++k) sums[k] += weighted * row[k];
      for (int k = std::max(i, lens); k < size; ++k) sums[k] += weighted * row[k];
    }
  }

  // By Cholesky's method, after which `gradient` is the step backwards.
  void solve() {
    for (int i = 0; i < size; ++i) {
      double* row = &normal_[i * size];
      const double root = std::sqrt(row[i]);
      for (int k = i; k < size; ++k) row[k] /= root;
      for (int j = i + 1; j < size; ++j)
        for (int k = j; k < size; ++k) normal_[j * size + k] -= row[j] * row[k];
    }
    forward(gradient);
    for (int i = size - 1; i >= 0; --i) {
      for (int k = i + 1; k < size; ++k) gradient[i] -= normal_[i * size + k] * gradient[k];
      gradient[i] /= normal_[i * size + i];
    }
  }

  // Of `row` times the solution.
  double variance(std::vector<double> row) const {
    forward(row);
    double sum = 0;
    for (const double value : row) sum += value * value;
    return sum;
  }

  int size;
  std::vector<double> gradient;

 private:
  void forward(std::vector<double>& values) const {
    for (int i = 0; i < size; ++i) {
      if (values[i] == 0) continue;
      const double value = values[i] /= normal_[i * size + i];
      for (int k = i + 1; k < size; ++k) values[k] -= normal_[i * size + k] * value;
    }
  }

  std::vector<double> normal_;
};

class Adjuster {
 public:
  Adjuster(const BundleProblem& problem, const BundleEstimate& start)
      : found{start, std::vector<double>(problem.tracks), std::vector<double>(problem.tracks)}, problem_(problem),
        frames_(start.poses.size()), lens_(kPose * frames_), size_(lens_ + kLens), equations_(size_), row_(size_), pulls_(problem.tracks) {}

  void triangulate() {
    for (int track = 0; track < problem_.tracks; ++track)
      for (const bool robust : {false, true}) {
        add_track<false>(track, robust);
        found.inverse_depths[track] -= pulls_[track] * found.variances[track];
      }
  }

  void step() {
    equations_ = NormalEquations(size_), couplings_.assign(problem_.tracks * size_, 0);
    for (int track = 0; track < problem_.tracks; ++track) add_track<true>(track, true);
    each_pose_prior([&](int at, double error, double weight) { equations_.add(row_.data(), std::max(at - kPose, 0), at + 1, error, weight); });
    for (int j = 0; j < kLens; ++j) {
      row_[lens_ + j] = 1;
      equations_.add(row_.data(), 0, 0, found.lens[j], 1 / (kLensSigmas[j] * kLensSigmas[j]));
      row_[lens_ + j] = 0;
    }
    equations_.solve();
    const std::vector<double>& back = equations_.gradient;
    for (int track = 0; track < problem_.tracks; ++track) {
      double pull = pulls_[track];
      for (int i = 0; i < size_; ++i) pull -= couplings_[track * size_ + i] * back[i];
      found.inverse_depths[track] -= pull * found.variances[track];
    }
    for (int frame = 0; frame < frames_; ++frame) {
      const double* change = &back[kPose * frame];
      const Vector3 half{-change[0] / 2, -change[1] / 2, -change[2] / 2};
      const double length = std::sqrt(1 + dot(half, half));
      CameraPose& pose = found.poses[frame];
      pose.rotation = product(rotation_of({1 / length, half[0] / length, half[1] / length, half[2] / length}), pose.rotation);
      for (int i = 0; i < 3; ++i) pose.position[i] -= change[3 + i];
    }
    for (int j = 0; j < kLens; ++j) found.lens[j] -= back[lens_ + j];
  }

  // MacKay's update of a prior: its squared errors, over as many of them as the data and not the prior decided.
  void weigh_given_poses() {
    Vector<2> squares{}, freedoms{};
    each_pose_prior([&](int at, double error, double weight) {
      squares[at / 3 % 2] += weight * error * error, freedoms[at / 3 % 2] += 1 - weight * equations_.variance(row_);
    });
    for (int kind = 0; kind < 2; ++kind) found.sigma_factors[kind] = std::sqrt((squares[kind] + kInertia) / (std::max(freedoms[kind], 0.0) + kInertia));
  }

  void measure_scale_sigma() {
    std::vector<double> row(size_);
    double total = 1e-9;
    for (int track = 0; track < problem_.tracks; ++track) {
      if (std::isnan(problem_.sightings[(track + 1) * frames_ - 1].x)) continue;
      const double inverse_depth = found.inverse_depths[track];
      total += inverse_depth * inverse_depth / found.variances[track];
      for (int i = 0; i < size_; ++i) row[i] += inverse_depth * couplings_[track * size_ + i];
    }
    found.scale_sigma = std::sqrt(equations_.variance(row) + total) / total;
  }

  BundleSolution found;

 private:
  // Calls `use` with each unknown of the poses, and its prior's error and weight. `row_` then has that equation.
  template <class Use>
  void each_pose_prior(Use use) {
    Row before{};
    for (int frame = 0; frame < frames_; ++frame) {
      const CameraPose &pose = found.poses[frame], &given = problem_.given[frame];
      const Matrix3 turn = product(pose.rotation, transposed(given.rotation));
      Row off = joined({(turn[2][1] - turn[1][2]) / 2, (turn[0][2] - turn[2][0]) / 2, (turn[1][0] - turn[0][1]) / 2}, pose.position, 1);
      for (int i = 0; i < 3; ++i) off[3 + i] -= given.position[i];
      const double kept = frame ? kCorrelation : 0;
      for (int i = 0, at = kPose * frame; i < kPose; ++i, ++at) {
        const int earlier = frame ? at - kPose : at;
        const double sigma = problem_.pose_sigmas[i / 3];
        row_[earlier] = -kept, row_[at] = 1;
        use(at, off[i] - kept * before[i], 1 / (sigma * sigma * (1 - kept * kept)));
        row_[earlier] = row_[at] = 0;
      }
      before = off;
    }
  }

  // A followed point drifts, so what errs independently is each of its steps, and not each sighting.
  template <bool kPoses>
  void add_track(int track, bool robust) {
    const Sighting* seen = problem_.sightings + track * frames_;
    int last = frames_ - 1, first = 0;
    while (last > 0 && std::isnan(seen[last].x)) --last;
    while (first < last && std::isnan(seen[first].x)) ++first;
    Ray ray(seen[last], problem_.flows[last], found.lens);
    ray.turn(found.poses[last].rotation);
    double *coupling = kPoses ? &couplings_[track * size_] : nullptr, weight = kLeastWeight, pull = 0;
    const int end = kPose * (last + 1);
    std::array<Reprojection, 2> before;
    for (int frame = first, earlier = -1; frame <= last; ++frame) {
      if (std::isnan(seen[frame].x)) continue;
      const auto now = reprojected(Ray(seen[frame], problem_.flows[frame], found.lens), found.poses[frame], ray, found.poses[last],
                                   found.inverse_depths[track]);
      for (int a = 0; a < 2 && earlier >= 0; ++a) {
        const Vector<2> errors{now[0].error - before[0].error, now[1].error - before[1].error};
        const double variance = std::abs(seen[frame].variance - seen[earlier].variance) + problem_.least_variance;
        const double trust = 1 / (variance + robust * dot(errors, errors) / kKnee), lever = now[a].by_inverse_depth - before[a].by_inverse_depth;
        weight += trust * lever * lever, pull += trust * lever * errors[a];
        if (!kPoses) continue;
        for (int i = 0; i < kPose; ++i) {
          row_[kPose * earlier + i] -= before[a].by_own[i], row_[kPose * frame + i] += now[a].by_own[i];
          row_[kPose * last + i] += now[a].by_last[i] - before[a].by_last[i];
        }
        for (int j = 0; j < kLens; ++j) row_[lens_ + j] = now[a].by_lens[j] - before[a].by_lens[j];
        equations_.add(row_.data(), kPose * earlier, end, errors[a], trust);
        for (int i = kPose * earlier; i < size_; ++i) coupling[i] += trust * lever * row_[i], row_[i] = 0;
      }
      before = now, earlier = frame;
    }
    pulls_[track] = pull, found.variances[track] = 1 / weight;
    if (kPoses) equations_.add(coupling, kPose * first, end, pull, -1 / weight);  // Schur's complement takes its depth out
  }

  const BundleProblem& problem_;
  int frames_, lens_, size_;
  NormalEquations equations_;
  std::vector<double> row_, pulls_, couplings_;
};

}  // namespace

WIDE_VECTORS BundleSolution adjust_bundle(const BundleProblem& problem, const BundleEstimate& start, int steps) {
  Adjuster adjuster(problem, start);
  adjuster.triangulate();
  for (int step = 0; step < steps; ++step) adjuster.step();
  adjuster.weigh_given_poses();
  adjuster.measure_scale_sigma();
  return std::move(adjuster.found);
}

}  // namespace imaxfs
