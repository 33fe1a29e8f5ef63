#include "dense/algebra.h"

#include <algorithm>
#include <cmath>

#include "dense/blas.h"

namespace dsgejax {
namespace {

void accumulate(Matrix& total, const Factor& left, const Matrix& right, double scale, bool lower_only) {
  if (total.is_sole_owner()) return compute({total, total, left, right, scale, lower_only});
  Matrix result = Matrix::blank(left.rows, right.columns);
  compute({result, total, left, right, scale, lower_only});
  total = std::move(result);
}

}  // namespace

Matrix product(const Factor& left, const Matrix& right, double scale, const Matrix& base) {
  Matrix result = Matrix::blank(left.rows, right.columns);
  compute({result, base, left, right, scale, false});
  return result;
}

Matrix symmetric_product(const Factor& left, const Matrix& right, double scale, const Matrix& base) {
  Matrix result = Matrix::blank(left.rows, right.columns);
  compute({result, base, left, right, scale, true});
  mirror(result);
  return result;
}

void add(Matrix& total, const Matrix& term, double scale) {
  if (!total) {
    total = scale == 1 ? term : scale * term;
  } else if (total.is_sole_owner()) {
    routines->combine(total, 1, total, scale, term);
  } else {
    total = combination(1, total, scale, term);
  }
}

void add_product(Matrix& total, const Factor& left, const Matrix& right, double scale) {
  accumulate(total, left, right, scale, false);
}

void add_lower_product(Matrix& total, const Factor& left, const Matrix& right, double scale) {
  accumulate(total, left, right, scale, true);
}

Matrix combination(double a, const Matrix& x, double b, const Matrix& y) {
  Matrix result = Matrix::blank(x.rows, x.columns);
  routines->combine(result, a, x, b, y);
  return result;
}

Matrix transposed(const Matrix& matrix) {
  Matrix result = Matrix::blank(matrix.columns, matrix.rows);
  routines->transpose(result, matrix);
  return result;
}

double largest(const Matrix& matrix) {
  if (std::isnan(dot(matrix, matrix))) return NAN;
  double by_lane[kPadding] = {};  // several maxima, so that none waits for the one before
  for (int i = 0; i < matrix.rows; i++) {
    for (int j = 0; j < matrix.columns; j += kPadding) {
      for (int lane = 0; lane < kPadding; lane++)
        by_lane[lane] = std::max(by_lane[lane], std::abs(matrix(i, j + lane)));
    }
  }
  return *std::max_element(by_lane, by_lane + kPadding);
}

double trace(const Matrix& matrix) {
  double total = 0;
  for (int i = 0; i < matrix.rows; i++) total += matrix(i, i);
  return total;
}

Inverse inverse(Matrix matrix) {
  if (!matrix.is_sole_owner()) matrix = matrix.copy();
  const Matrix panel = Matrix::blank(matrix.rows, kPadding), strip = Matrix::blank(kPadding, matrix.rows);
  const Shared<int> pivots = Shared<int>::array(matrix.rows);
  const double log_determinant = routines->invert(matrix, panel, strip, pivots.get());
  return {std::move(matrix), log_determinant};
}

Inverse inverse_root(Matrix covariance) {
  if (!covariance.is_sole_owner()) covariance = covariance.copy();
  const double log_determinant = routines->whiten(covariance);
  return {std::move(covariance), log_determinant};
}

double eliminate(const Matrix& matrix, int count) {
  double smallest = INFINITY;
  for (int k = 0; k < count; k++) {
    int best = k;
    for (int i = k + 1; i < matrix.rows; i++) {
      if (std::abs(matrix(i, k)) > std::abs(matrix(best, k))) best = i;
    }
    if (best != k) std::swap_ranges(matrix.row(k), matrix.row(k) + matrix.columns, matrix.row(best));
    smallest = std::min(smallest, std::abs(matrix(k, k)));
    const View top{matrix.row(k), matrix.stride, 1, matrix.columns};
    for (int i = k + 1; i < matrix.rows; i++) {
      if (matrix(i, k) == 0) continue;
      const View row{matrix.row(i), matrix.stride, 1, matrix.columns};
      routines->combine(row, 1, row, -matrix(i, k) / matrix(k, k), top);
      matrix(i, k) = 0;
    }
  }
  return smallest;
}

}  // namespace dsgejax
