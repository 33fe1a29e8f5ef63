// The inverse and the inverse Cholesky factor, by elimination in place.
#pragma once

#include "simd/vectors.h"

namespace dsgejax {
namespace {

// The logarithm of a long product, with few calls of `log` and no overflow.
struct LogProduct {
  double logarithm = 0;
  double pending = 1;

  void multiply_by(double factor) {
    pending *= factor;
    if (!(pending > 1e-100 && pending < 1e100)) {
      logarithm += __builtin_log(pending);
      pending = 1;
    }
  }
  double value() const { return logarithm + __builtin_log(pending); }
};

// The row from `first` on with the largest entry in `column`. Positive doubles are ordered as their bits are, so
// with the row's number in the lowest bits one integer maximum finds it, without a branch.
inline int find_pivot(const View& panel, int first, int column) {
  constexpr Bits kRowBits = (1 << 20) - 1;
  Bits best = 0;
  for (int i = first; i < panel.rows; i++) {
    const Bits key = (bits_of(row_of(panel, i) + column) & ~(kSignBit | kRowBits)) | (kRowBits - i);
    best = key > best ? key : best;
  }
  return static_cast<int>(kRowBits - (best & kRowBits));
}

inline void swap_rows(const View& matrix, int i, int j) {
  Short *first = vectors_of(matrix, i), *second = vectors_of(matrix, j);
  for (int v = 0, count = vectors_in_row(matrix); v < count; v++) {
    const Short kept = first[v];
    first[v] = second[v];
    second[v] = kept;
  }
}

// One Gauss-Jordan step within the panel. The eliminated column makes room for that of the inverse.
inline void eliminate_in_panel(const View& panel, int pivot_row, int column) {
  constexpr int kVectors = kPadding / kShortLanes;
  static constexpr double kUnit[2 * kPadding - 1] = {0, 0, 0, 1, 0, 0, 0};
  const Short* unit = reinterpret_cast<const Short*>(kUnit + kPadding - 1 - column);
  const double reciprocal = 1 / row_of(panel, pivot_row)[column];
  Short others[kVectors], top[kVectors];
  for (int v = 0; v < kVectors; v++) {
    others[v] = 1 - unit[v];
    top[v] = (vectors_of(panel, pivot_row)[v] * others[v] + unit[v]) * reciprocal;
  }
#pragma GCC unroll 4
  for (int i = 0; i < panel.rows; i++) {
    const double multiple = row_of(panel, i)[column];
    Short* row = vectors_of(panel, i);
    for (int v = 0; v < kVectors; v++) row[v] = row[v] * others[v] - multiple * top[v];
  }
  for (int v = 0; v < kVectors; v++) vectors_of(panel, pivot_row)[v] = top[v];
}

// matrix += panel * strip, for `kRows` rows from `first` on. Their multipliers stay in registers.
template <int kRows>
__attribute__((always_inline)) inline void update_rows(const View& matrix, const View& panel, const View& strip,
                                                       int first) {
  Short multipliers[kRows][kPadding];
  Bits any = 0;
#pragma GCC unroll 8
  for (int e = 0; e < kRows * kPadding; e++) {
    const double multiplier = row_of(panel, first + e / kPadding)[e % kPadding];
    multipliers[e / kPadding][e % kPadding] = multiplier - Short{};
    any |= bits_of(&multiplier);
  }
  for (int v = 0, count = any & ~kSignBit ? vectors_in_row(matrix) : 0; v < count; v++) {
    Short sums[kRows];
#pragma GCC unroll 2
    for (int r = 0; r < kRows; r++) sums[r] = vectors_of(matrix, first + r)[v];
#pragma GCC unroll 8
    for (int e = 0; e < kRows * kPadding; e++) {
      sums[e % kRows] += multipliers[e % kRows][e / kRows] * vectors_of(strip, e / kRows)[v];
    }
#pragma GCC unroll 2
    for (int r = 0; r < kRows; r++) vectors_of(matrix, first + r)[v] = sums[r];
  }
}

// Gauss-Jordan elimination with partial pivoting. Four columns at a time are eliminated in a narrow panel, which
// then acts on the other columns as one product.
double invert(const View& matrix_view, const View& panel_view, const View& strip_view, int* pivots) {
  const View matrix = matrix_view, panel = panel_view, strip = strip_view;
  const int size = matrix.rows, count = vectors_in_row(matrix);
  LogProduct determinant;
  for (int first = 0; first < size; first += kPadding) {
    const int width = lesser(kPadding, size - first);
    for (int i = 0; i < size; i++) __builtin_memcpy(row_of(panel, i), row_of(matrix, i) + first, 8 * kPadding);
    for (int column = 0; column < width; column++) {
      const int k = first + column;
      pivots[k] = find_pivot(panel, k, column);
      if (pivots[k] != k) {
        swap_rows(panel, k, pivots[k]);
        swap_rows(matrix, k, pivots[k]);
      }
      determinant.multiply_by(__builtin_fabs(row_of(panel, k)[column]));
      eliminate_in_panel(panel, k, column);
    }
    for (int i = 0; i < kPadding; i++) {
      for (int v = 0; v < count; v++) {
        vectors_of(strip, i)[v] = i < width ? vectors_of(matrix, first + i)[v] : Short{};
        if (i < width) vectors_of(matrix, first + i)[v] = Short{};
      }
    }
    for (int i = 0; i + 1 < size; i += 2) update_rows<2>(matrix, panel, strip, i);
    if (size % 2) update_rows<1>(matrix, panel, strip, size - 1);
    for (int i = 0; i < size; i++) __builtin_memcpy(row_of(matrix, i) + first, row_of(panel, i), 8 * kPadding);
  }
  // Swapped rows of the matrix are swapped columns of its inverse.
  for (int k = size - 1; k >= 0; k--) {
    const int other = pivots[k];
    for (int i = 0; other != k && i < size; i++) {
      double* row = row_of(matrix, i);
      const double kept = row[k];
      row[k] = row[other];
      row[other] = kept;
    }
  }
  return determinant.value();
}

// With S = L D L', forward elimination leaves the rows of inv(L) where it has cleared S. Then W = inv(L) / sqrt(D).
double whiten(const View& view) {
  const View matrix = view;
  const int size = matrix.rows, count = vectors_in_row(matrix);
  LogProduct determinant;
  for (int k = 0; k < size; k++) {
    double* top = row_of(matrix, k);
    const double pivot = top[k] > 0 ? top[k] : __builtin_nan(""), reciprocal = 1 / pivot;
    determinant.multiply_by(pivot);
    for (int i = k + 1; i < size; i++) {
      const double multiple = row_of(matrix, i)[k] * reciprocal;
      Short* row = vectors_of(matrix, i);
      for (int v = 0; v < count; v++) row[v] -= multiple * vectors_of(matrix, k)[v];
      row_of(matrix, i)[k] = -multiple;
    }
    const double scale = __builtin_sqrt(reciprocal);
    for (int v = 0; v <= k / kShortLanes; v++) vectors_of(matrix, k)[v] *= scale;
    top[k] = scale;
    for (int j = k + 1; j < size; j++) top[j] = 0;
  }
  return determinant.value();
}

}  // namespace
}  // namespace dsgejax
