// The matrix product, in tiles of up to four rows by three vectors that stay in registers.
//
// Nothing is packed, which at these sizes would cost as much as the arithmetic.
#pragma once

#include "simd/vectors.h"

namespace dsgejax {
namespace {

constexpr int kTileRows = 4;

// The terms of the inner sum that can be non-zero.
struct Terms {
  int first;
  int last;
};

template <bool kWide>
struct Register {
  typedef Wide Type;
};
template <>
struct Register<false> {
  typedef Short Type;
};

template <int kRows, int kVectors, bool kWide = true>
__attribute__((always_inline)) inline void multiply_tile(const Product& p, int row, int column, Terms terms) {
  typedef typename Register<kWide>::Type Vector;
  Vector sums[kRows][kVectors] = {};
  const long row_step = p.left.row_step, column_step = p.left.column_step, stride = p.right.stride;
  const double* left = p.left.data + row * row_step + terms.first * column_step;
  const double* right = row_of(p.right, terms.first) + column;
  for (int k = terms.first; k < terms.last; k++, left += column_step, right += stride) {
    Vector loaded[kVectors];
#pragma GCC unroll 3
    for (int v = 0; v < kVectors; v++) loaded[v] = reinterpret_cast<const Vector*>(right)[v];
#pragma GCC unroll 4
    for (int r = 0; r < kRows; r++) {
#pragma GCC unroll 3
      for (int v = 0; v < kVectors; v++) sums[r][v] += left[r * row_step] * loaded[v];
    }
  }
  // Copies, because the compiler must assume that each store changes `p`.
  const View out = p.out, base = p.base;
  const double scale = p.scale;
#pragma GCC unroll 4
  for (int r = 0; r < kRows; r++) {
    Vector* to = reinterpret_cast<Vector*>(row_of(out, row + r) + column);
    if (base.data) {
      const Vector* from = reinterpret_cast<const Vector*>(row_of(base, row + r) + column);
#pragma GCC unroll 3
      for (int v = 0; v < kVectors; v++) to[v] = from[v] + scale * sums[r][v];
    } else {
#pragma GCC unroll 3
      for (int v = 0; v < kVectors; v++) to[v] = scale * sums[r][v];
    }
  }
}

// Skipping the zeros at both ends of the rows is what makes triangular factors and exogenous blocks cheap.
template <int kRows>
inline Terms find_terms(const Factor& left, int row) {
  auto is_zero = [&](int k) {
    const double* entries = left.data + row * left.row_step + k * left.column_step;
    Bits any = 0;
#pragma GCC unroll 4
    for (int r = 0; r < kRows; r++) any |= bits_of(entries + r * left.row_step);
    return (any & ~kSignBit) == 0;
  };
  Terms terms{0, left.columns};
  while (terms.first < terms.last && is_zero(terms.first)) terms.first++;
  while (terms.first < terms.last && is_zero(terms.last - 1)) terms.last--;
  return terms;
}

template <int kRows>
inline void multiply_rows(const Product& p, int row) {
  const Terms terms = find_terms<kRows>(p.left, row);
  if (terms.first == terms.last && p.base.data == p.out.data) return;
  const int width = padded(p.lower_only ? row + kRows : p.out.columns);
  int column = 0;
  // Four vectors go as two and two: a tile of one has too few sums to keep the processor busy.
  for (; width - column >= 3 * kLanes && (width - column) / kLanes != 4; column += 3 * kLanes) {
    multiply_tile<kRows, 3>(p, row, column, terms);
  }
  for (; width - column >= 2 * kLanes; column += 2 * kLanes) multiply_tile<kRows, 2>(p, row, column, terms);
  for (; width - column >= kLanes; column += kLanes) multiply_tile<kRows, 1>(p, row, column, terms);
  if (kShortLanes < kLanes && column < width) multiply_tile<kRows, 1, false>(p, row, column, terms);
}

void multiply(const Product& p) {
  int row = 0;
  for (; row + kTileRows <= p.out.rows; row += kTileRows) multiply_rows<kTileRows>(p, row);
  switch (p.out.rows - row) {
    case 3:
      return multiply_rows<3>(p, row);
    case 2:
      return multiply_rows<2>(p, row);
    case 1:
      return multiply_rows<1>(p, row);
  }
}

}  // namespace
}  // namespace dsgejax
