#include "../bindings.hpp"
#include "disparity.hpp"
#include "following.hpp"

namespace imaxfs {
namespace {

using tracking::Point;

struct Levels {
  Levels(tracking::Pyramid levels) : pyramid(std::move(levels)) {}
  Levels(Levels&&) = default;  // or pybind11 would try to copy the layers

  tracking::Pyramid pyramid;
};

std::vector<Point> points_of(const Array<double>& table) {
  require(table.ndim() == 2 && table.shape(1) == 2, "points must be (count, 2)");
  std::vector<Point> points(table.shape(0));
  for (size_t i = 0; i < points.size(); ++i)
    points[i] = {static_cast<float>(table.data()[2 * i]), static_cast<float>(table.data()[2 * i + 1])};
  return points;
}

std::vector<Point> points_in(const Levels& image, const Array<double>& table) {
  std::vector<Point> points = points_of(table);
  for (const Point& point : points) require(image.pyramid[0].holds(point), "points must lie in the image");
  return points;
}

Levels levels_of(const Array<uint8_t>& image) {
  require(image.ndim() == 2 && image.size() > 0, "an image must be 2-D and not empty");
  const int height = image.shape(0), width = image.shape(1);
  const uint8_t* pixels = image.data();
  py::gil_scoped_release unlocked;
  return {tracking::pyramid_of(pixels, width, height)};
}

Array<double> follow(const Levels& before, const Levels& after, const Array<double>& starts, const Array<double>& guesses,
                     const Array<double>& expectations) {
  const tracking::Layer &first = before.pyramid[0], &second = after.pyramid[0];
  require(first.width == second.width && first.height == second.height, "the images must be of one size");
  const std::vector<Point> points = points_in(before, starts), steps = points_of(guesses), expected = points_of(expectations);
  require(points.size() == steps.size() && points.size() == expected.size(), "one step per point is needed");
  Array<double> table({static_cast<py::ssize_t>(points.size()), py::ssize_t{6}});
  double* cell = table.mutable_data();
  {
    py::gil_scoped_release unlocked;
    for (const auto& [place, sigma, radius, offset, mismatch] : tracking::follow(before.pyramid, after.pyramid, points, steps, expected))
      for (const float value : {place.x, place.y, sigma, radius, offset, mismatch}) *cell++ = value;
  }
  return table;
}

Array<double> disparities(const Levels& left, const Levels& right, const Array<double>& table, const Array<double>& expected,
                          float least, float most) {
  const tracking::Layer &first = left.pyramid[0], &second = right.pyramid[0];
  require(first.width == second.width && first.height == second.height, "the images must be of one size");
  require(-1e6 < least && least < most && most < 1e6, "the range of disparities is empty");
  const std::vector<Point> points = points_of(table);
  require(expected.size() == table.shape(0), "one expected disparity per point is needed");
  const double* guess = expected.data();
  Array<double> out({static_cast<py::ssize_t>(points.size()), py::ssize_t{2}});
  double* cell = out.mutable_data();
  {
    py::gil_scoped_release unlocked;
    for (const int i : tracking::in_tile_order(first, points)) {
      const auto found = first.holds(points[i]) ? tracking::disparity_of(left.pyramid, right.pyramid, points[i], guess[i], least, most) : tracking::Disparity{};
      cell[2 * i] = found.pixels, cell[2 * i + 1] = found.sigma;
    }
  }
  return out;
}

py::tuple spread(const Levels& image, const std::optional<Array<uint8_t>>& allowed, const Array<double>& table, float spacing) {
  const tracking::Layer& first = image.pyramid[0];
  require(!allowed || (allowed->ndim() == 2 && allowed->shape(0) == first.height && allowed->shape(1) == first.width),
          "the mask must be of the image's size");
  require(spacing >= 2 && spacing < 1e6, "the spacing must be at least 2");
  const std::vector<Point> points = points_in(image, table);
  const uint8_t* mask = allowed ? allowed->data() : nullptr;
  tracking::Spread result;
  {
    py::gil_scoped_release unlocked;
    result = tracking::spread(image.pyramid, mask, points, spacing);
  }
  Array<double> added({static_cast<py::ssize_t>(result.added.size()), py::ssize_t{2}});
  double* cell = added.mutable_data();
  for (const Point& point : result.added) *cell++ = point.x, *cell++ = point.y;
  return py::make_tuple(Array<int64_t>(result.kept.size(), result.kept.data()), added);
}

}  // namespace

void bind_following(py::module_& module) {
  module.attr("FOLLOWED_WINDOW") = tracking::kWindow;
  py::class_<Levels>(module, "Pyramid").def(py::init(&levels_of));
  module.def("follow_points", &follow, "Rows of x, y, sigma, radius, offset and mismatch; sigma is infinite for a lost point.");
  module.def("point_disparities", &disparities, "Rows of disparity and sigma; the former is NaN without a match.");
  module.def("spread_points", &spread, "The indices of the points to keep, and new points for the gaps.");
}

}  // namespace imaxfs
