#include "../depth/bind_pair.hpp"
#include "blanks.hpp"
#include "block_sums.hpp"
#include "match_costs.hpp"
#include "patches.hpp"
#include "regions.hpp"
#include "rings.hpp"
#include "rivals.hpp"
#include "trimming.hpp"

namespace imaxfs {
namespace {

constexpr int kMostPlanes = 1024;

Image<const int32_t> labels_of(const Array<int32_t>& labels, int count) {
  require(0 <= count && count <= kMostPlanes, "there are too many planes");
  require_below(labels.data(), labels.size(), count + 1, "no such plane");
  return whole_image(labels);
}

template <class T, class Like>
const T* cells_of(const Array<T>& array, const Image<Like>& like) {
  return image_of(array, like.width, like.height).pixels;
}

// A copy of the labels after `change`.
template <class Change>
Array<int32_t> changed(const Image<const int32_t>& labels, Change change) {
  Array<int32_t> copy({labels.height, labels.width}, labels.pixels);
  change(Image<int32_t>{copy.mutable_data(), labels.width, labels.height});
  return copy;
}

std::vector<Candidate> candidates_of(const Array<double>& slants, const Array<double>& tolerances) {
  require(slants.ndim() == 2 && slants.shape(1) == 3 && slants.shape(0) == tolerances.size() && tolerances.size() <= kMostPlanes,
          "each plane needs three coefficients and a tolerance");
  std::vector<Candidate> candidates(tolerances.size());
  for (size_t k = 0; k < candidates.size(); ++k) {
    const double* slant = slants.data() + 3 * k;
    candidates[k].slant = {static_cast<float>(slant[0]), static_cast<float>(slant[1]), static_cast<float>(slant[2])};
    candidates[k].tolerance = tolerances.data()[k];
  }
  return candidates;
}

// The kernels' view of a Python Grid, which must outlive it.
using Layers = std::tuple<Array<float>, Array<float>, Array<float>, Array<float>, Array<bool>>;

Grid grid_of(const Layers& layers) {
  const auto& [parallax, across, down, sigma, smooth] = layers;
  const Image<const float> whole = whole_image(parallax);
  return {whole, cells_of(across, whole), cells_of(down, whole), cells_of(sigma, whole), cells_of(smooth, whole)};
}

void confine(std::vector<Candidate>& candidates, const Array<int32_t>& boxes, int columns, int rows) {
  const Image<const int32_t> corners = image_of(boxes, 4, candidates.size());
  for (size_t k = 0; k < candidates.size(); ++k) {
    const int32_t* box = corners.row(k);
    candidates[k].left = std::max(box[0], 0), candidates[k].right = std::min(box[2], columns);
    candidates[k].top = std::max(box[1], 0), candidates[k].bottom = std::min(box[3], rows);
  }
}

Array<float> sloped(const Array<float>& parallax) {
  const Image<const float> grid = whole_image(parallax);
  Array<float> slopes({2, grid.height, grid.width});
  slopes_of(grid, slopes.mutable_data(), slopes.mutable_data() + parallax.size());
  return slopes;
}

Array<int32_t> grouped(const Layers& layers, const Evenness& evenness, int least_patch, int least_group) {
  require(least_patch > 2, "the limits of a patch must be positive");
  const Grid cells = grid_of(layers);
  Array<int32_t> groups({cells.parallax.height, cells.parallax.width});
  int32_t* out = groups.mutable_data();
  {
    py::gil_scoped_release unlocked;
    group_patches(cells, evenness, least_patch, least_group, out);
  }
  return groups;
}

Array<int32_t> labelled(const BoundPair& bound, Array<float>& layers, const Array<uint8_t>& brightness,
                        const Array<double>& slants, const Array<double>& tolerances, const Array<int32_t>& boxes,
                        float horizon, float noise) {
  const int columns = bound.pair.columns(), rows = bound.pair.rows();
  std::vector<Candidate> candidates = candidates_of(slants, tolerances);
  require(layers.size() == kSurfaceLayers * rows * columns, "the surfaces are of another pair");
  confine(candidates, boxes, columns, rows);
  const Surfaces surfaces = surfaces_in(layers.mutable_data(), static_cast<size_t>(rows) * columns);
  const Image<const uint8_t> grey = image_of(brightness, columns, rows);
  Array<int32_t> labels({rows, columns});
  int32_t* out = labels.mutable_data();
  {
    py::gil_scoped_release unlocked;
    label_cells(bound.pair, surfaces, grey, candidates, horizon, noise, out);
  }
  return labels;
}

Array<int32_t> labelled_by_depth(const Layers& layers, const Array<double>& slants, const Array<double>& tolerances,
                                 const Array<int32_t>& boxes) {
  const Grid grid = grid_of(layers);
  std::vector<Candidate> candidates = candidates_of(slants, tolerances);
  confine(candidates, boxes, grid.parallax.width, grid.parallax.height);
  Array<int32_t> labels({grid.parallax.height, grid.parallax.width});
  int32_t* out = labels.mutable_data();
  {
    py::gil_scoped_release unlocked;
    label_cells(grid, candidates, out);
  }
  return labels;
}

// The slants after `align`, and the layers of its evidence.
template <class Align>
py::tuple aligned_by(int columns, int rows, const Array<int32_t>& labels, const Array<double>& slants,
                     const Array<double>& tolerances, Align align) {
  std::vector<Candidate> candidates = candidates_of(slants, tolerances);
  labels_of(labels, candidates.size());
  const int32_t* owners = image_of(labels, columns, rows).pixels;
  Array<float> layers({kEvidenceLayers, rows, columns});
  float* first = layers.mutable_data();
  {
    py::gil_scoped_release unlocked;
    align(owners, candidates, Evidence{first, first + rows * columns, first + 2 * rows * columns});
  }
  Array<double> moved({static_cast<int>(candidates.size()), 3});
  double* out = moved.mutable_data();
  for (const Candidate& plane : candidates)
    for (const float value : {plane.slant.across, plane.slant.down, plane.slant.offset}) *out++ = value;
  return py::make_tuple(moved, layers);
}

py::tuple aligned(const BoundPair& bound, const Array<int32_t>& labels, const Array<double>& slants,
                  const Array<double>& tolerances, float noise, int rounds) {
  const TexturePair& pair = bound.pair;
  return aligned_by(pair.columns(), pair.rows(), labels, slants, tolerances, [&](auto owners, auto& candidates, auto evidence) {
    align_planes(pair, owners, candidates, noise, rounds, evidence);
  });
}

py::tuple aligned_to_depth(const Layers& layers, const Array<int32_t>& labels, const Array<double>& slants,
                           const Array<double>& tolerances, int rounds) {
  const Grid grid = grid_of(layers);
  return aligned_by(grid.parallax.width, grid.parallax.height, labels, slants, tolerances,
                    [&](auto owners, auto& candidates, auto evidence) { align_planes(grid, owners, candidates, rounds, evidence); });
}

// Each row of `corners` is the left and the top cell of a site.
Array<float> rivalries(const BoundPair& bound, const Array<int32_t>& corners, std::array<float, 3> slant, float horizon,
                       float reach, float noise) {
  require(corners.ndim() == 2 && corners.shape(1) == 2 && 4 < reach && reach < 1e4f, "sites need corners and a reach");
  const int count = corners.shape(0);
  Array<float> found({count, 2});
  for (int k = 0; k < count; ++k) {
    const Site site{corners.data()[2 * k], corners.data()[2 * k + 1], {slant[0], slant[1], slant[2]}};
    require_below(&site.left, 1, bound.pair.columns() - kSite + 1, "a site lies outside the image");
    require_below(&site.top, 1, bound.pair.rows() - kSite + 1, "a site lies outside the image");
    const Rivalry rivalry = rivalry_of(bound.pair, site, horizon, reach, noise);
    found.mutable_data()[2 * k] = rivalry.own, found.mutable_data()[2 * k + 1] = rivalry.rival;
  }
  return found;
}

py::tuple veil(const BoundPair& bound, const Array<int32_t>& cells, std::array<float, 3> slant, float horizon, float noise) {
  require(cells.ndim() == 2 && cells.shape(1) == 2, "a cell has a column and a row");
  for (int k = 0; k < cells.size(); ++k)
    require_below(cells.data() + k, 1, k % 2 ? bound.pair.rows() : bound.pair.columns(), "a cell lies outside the image");
  const Rivalry found = veil_of(bound.pair, cells.data(), cells.shape(0), {slant[0], slant[1], slant[2]}, horizon, noise);
  return py::make_tuple(found.own, found.rival);
}

Array<float> predicted(const Array<int32_t>& labels, const Array<double>& slants) {
  require(slants.ndim() == 2 && slants.shape(1) == 3, "each plane needs three coefficients");
  const Image<const int32_t> grid = labels_of(labels, slants.shape(0));
  Array<float> parallax({grid.height, grid.width});
  float* out = parallax.mutable_data();
  for (int row = 0; row < grid.height; ++row)
    for (int column = 0; column < grid.width; ++column) {
      const int label = grid.row(row)[column];
      const double* slant = slants.data() + 3 * std::max(label - 1, 0);
      *out++ = label ? slant[0] * cell_centre(column) + slant[1] * cell_centre(row) + slant[2] : NAN;
    }
  return parallax;
}

Array<int32_t> filled(const Array<int32_t>& labels, const Array<uint8_t>& blank, const Array<float>& parallax,
                      const Array<double>& slants, const Array<double>& tolerances) {
  const std::vector<Candidate> candidates = candidates_of(slants, tolerances);
  return changed(labels_of(labels, candidates.size()), [&](const Image<int32_t>& copy) {
    fill_blanks(image_of(blank, copy.width, copy.height), cells_of(parallax, copy), candidates, copy.pixels);
  });
}

Array<int32_t> in_squares(const Array<int32_t>& labels, int side) {
  require(side > 0, "a square has a side");
  return changed(whole_image(labels), [&](const Image<int32_t>& copy) { keep_squares(copy, side); });
}

Array<int32_t> near_hulls(const Array<int32_t>& labels, const Array<int32_t>& sure, int count, int rim) {
  require(rim >= 0, "a rim is not negative");
  labels_of(sure, count);
  return changed(labels_of(labels, count),
                 [&](const Image<int32_t>& copy) { keep_near_hulls(copy, cells_of(sure, copy), count, rim); });
}

Array<double> block_sums(const Array<int32_t>& labels, int count, const Array<float>& values, const Array<float>& weights,
                         int side) {
  require(0 < side && side <= 16, "the number of blocks is out of range");
  const Image<const int32_t> grid = labels_of(labels, count);
  std::vector<PlaneSums> sums(count * side * side + 1);
  sum_blocks(grid, count, cells_of(values, grid), cells_of(weights, grid), side, sums.data());
  return Array<double>({count, side * side, static_cast<int>(sizeof(PlaneSums) / sizeof(double))}, &sums[0].w);
}

std::vector<Ring> rings_of(const std::vector<Array<double>>& arrays) {
  require(!arrays.empty(), "there is no ring");
  std::vector<Ring> rings;
  for (const Array<double>& array : arrays) {
    require(array.ndim() == 2 && array.shape(0) >= 3 && array.shape(1) == 2, "a ring has three or more (x, y) corners");
    Ring& ring = rings.emplace_back();
    for (int i = 0; i < array.shape(0); ++i) ring.push_back({array.data()[2 * i], array.data()[2 * i + 1]});
  }
  return rings;
}

py::tuple joined(const std::vector<Array<double>>& arrays, const Array<uint8_t>& forbidden, double width) {
  require(width > 0, "bridges need a width");
  Array<bool> used(static_cast<py::ssize_t>(arrays.size()));
  const Ring whole = joined_rings(rings_of(arrays), whole_image(forbidden), width, used.mutable_data());
  return py::make_tuple(Array<double>({static_cast<int>(whole.size()), 2}, &whole[0].x), used);
}

void bind_grid_matches(py::module_& module) {
  py::class_<Evenness>(module, "Evenness").def(py::init([](std::array<std::array<float, 3>, 3> matrix, float at_infinity, float least, float most) {
    return Evenness{matrix, at_infinity, least, most};
  }));
  py::class_<GridMatches>(module, "GridMatches")
      .def(py::init([](const Array<float>& layers, const Evenness& evenness) {
        require(layers.ndim() == 2 && layers.shape(0) == GridMatches::kLayers, "matches need all their layers");
        return GridMatches{{layers.data(), layers.data() + layers.size()}, evenness};
      }))
      .def("costs",
           [](const GridMatches& self, float across, float down, float offset, float sigmas, float gain) {
             Array<double> costs(self.count());
             match_costs(self, {across, down, offset}, sigmas, gain, costs.mutable_data());
             return costs;
           })
      .def("strains", [](const GridMatches& self, const Array<int32_t>& labels, int count) {
        require(labels.size() == self.count() && 0 <= count && count <= kMostPlanes, "each match needs a label");
        require_below(labels.data(), labels.size(), count + 1, "no such plane");
        Array<double> strains({count, count});
        label_strains(self, labels.data(), count, strains.mutable_data());
        return strains;
      });
}

}  // namespace

void bind_planes(py::module_& module) {
  bind_grid_matches(module);
  module.def("group_patches", &grouped);
  module.def("label_cells", &labelled);
  module.def("align_planes", &aligned);
  module.def("label_sensed_cells", &labelled_by_depth);
  module.def("align_to_depth", &aligned_to_depth);
  module.attr("SITE") = kSite;
  module.def("rivalries", &rivalries);
  module.def("veil_of", &veil);
  module.def("slopes_of", &sloped);
  module.def("parallax_of_labels", &predicted);
  module.def("fill_blanks", &filled);
  module.def("labels_in_squares", &in_squares);
  module.def("labels_near_hulls", &near_hulls);
  module.def("label_boxes", [](const Array<int32_t>& labels, int count) { return boxes_of(labels_of(labels, count), count); });
  module.def("block_sums", &block_sums);
  module.def("rings_are_apart", [](const std::vector<Array<double>>& arrays) { return are_apart(rings_of(arrays)); });
  module.def("joined_rings", &joined);
}

}  // namespace imaxfs
