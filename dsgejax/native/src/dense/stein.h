// Stein's equation X = L X R + C, whose solution is the sum of L^k C R^k over all k.
//
// Doubling adds the next 2^j terms at once: X += L^(2^j) X R^(2^j). The limits are those of linalg's JAX code.
#pragma once

#include <vector>

#include "dense/algebra.h"

namespace dsgejax {

constexpr int kSteinDoublings = 50;
// 2^25 terms sum a root of 1 - 1e-6, Dynare's edge of stationarity, and nothing much nearer to one.
constexpr int kLyapunovDoublings = 25;

// The repeated squares of L and R that matter. They serve any number of constants.
class Series {
 public:
  // Without `right`, R = L'.
  Series(Matrix left, Matrix right, int most_doublings);

  bool converges() const { return converges_; }
  // NaN unless the series converges.
  Matrix sum(Matrix constant) const;
  // For R = L' and a symmetric C: the sum of L^k C L'^k, and that of L'^k C L^k.
  Matrix symmetric_sum(Matrix constant) const;
  Matrix transposed_symmetric_sum(Matrix constant) const;

 private:
  std::vector<Matrix> lefts_, rights_;
  bool converges_ = false;
};

inline Matrix solve_stein(Matrix left, Matrix right, Matrix constant) {
  if (constant.rows == 0 || constant.columns == 0) return constant;
  return Series(std::move(left), std::move(right), kSteinDoublings).sum(std::move(constant));
}

}  // namespace dsgejax
