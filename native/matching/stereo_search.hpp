// The exhaustive search for a window along its rows.
#pragma once

#include <optional>
#include <vector>

#include "stereo_window.hpp"

namespace imaxfs {

class RowSearch {
 public:
  RowSearch(int least, int most) : least_(least), most_(most) {}  // disparities
  void load(const Texture& left, const Texture& right, int top);
  // The whole disparity and shear of least absolute difference, unless another disparity comes close.
  std::optional<Slant> find(int x);

 private:
  int least_, most_, width_ = 0;
  std::vector<std::uint8_t> left_bands_, right_bands_;
  std::vector<std::int16_t> costs_, lowest_;
};

}  // namespace imaxfs
