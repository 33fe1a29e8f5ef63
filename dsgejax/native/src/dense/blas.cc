#include "dense/blas.h"

#include <algorithm>
#include <cmath>

namespace dsgejax {
namespace {

// BLAS works on bands of this many rows, so that it too can skip zeros and the upper triangle.
constexpr int kBand = 96;
// Packing does not pay for a factor that is used for only a few rows, columns or terms.
constexpr int kNarrowest = 8;

Dgemm* dgemm = nullptr;
double least_work = INFINITY;

bool column_is_zero(const Factor& left, int first_row, int rows, int column) {
  for (int i = first_row; i < first_row + rows; i++) {
    if (left.data[i * left.row_step + column * left.column_step] != 0) return false;
  }
  return true;
}

// Row-major C = A B is column-major C' = B' A'.
void multiply_band(const Product& p, int first_row, int rows) {
  const int used = p.lower_only ? first_row + rows : p.out.columns;
  const int width = (used + kPadding - 1) / kPadding * kPadding;
  double* out = p.out.data + first_row * p.out.stride;
  for (int i = 0; p.base.data && p.base.data != p.out.data && i < rows; i++) {
    std::copy_n(p.base.data + (first_row + i) * p.base.stride, width, out + i * p.out.stride);
  }
  int first = 0, last = p.left.columns;
  while (first + 1 < last && column_is_zero(p.left, first_row, rows, first)) first++;
  while (first + 1 < last && column_is_zero(p.left, first_row, rows, last - 1)) last--;

  const int terms = last - first, left_stride = std::max(p.left.row_step, p.left.column_step);
  const int right_stride = p.right.stride, out_stride = p.out.stride;
  const double kept = p.base.data ? 1 : 0;
  const double* left = p.left.data + first_row * p.left.row_step + first * p.left.column_step;
  dgemm("N", p.left.column_step == 1 ? "N" : "T", &width, &rows, &terms, &p.scale,
        p.right.data + first * p.right.stride, &right_stride, left, &left_stride, &kept, out, &out_stride);
}

}  // namespace

void use_blas(Dgemm* function, int size) {
  dgemm = function;
  least_work = function ? std::pow(size, 3) : INFINITY;
}

void compute(const Product& p) {
  const int rows = p.out.rows, columns = p.out.columns, terms = p.left.columns;
  if (1.0 * rows * columns * terms < least_work || std::min({rows, columns, terms}) < kNarrowest) {
    return routines->multiply(p);
  }
  const int bands = (rows + kBand - 1) / kBand;
  const int height = (rows + bands * kPadding - 1) / (bands * kPadding) * kPadding;
  for (int first = 0; first < rows; first += height) multiply_band(p, first, std::min(height, rows - first));
}

}  // namespace dsgejax
