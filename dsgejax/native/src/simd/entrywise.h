// Sums, inner products and transposes.
#pragma once

#include "simd/vectors.h"

namespace dsgejax {
namespace {

void combine(const View& out, double a, const View& x, double b, const View& y) {
  const int rows = out.rows, count = vectors_in_row(out);
  for (int i = 0; i < rows; i++) {
    Short* to = vectors_of(out, i);
    const Short *first = vectors_of(x, i), *second = vectors_of(y, i);
    for (int v = 0; v < count; v++) to[v] = a * first[v] + b * second[v];
  }
}

double dot(const View& x, const View& y) {
  const int count = vectors_in_row(x);
  Short total = {};
  for (int i = 0; i < x.rows; i++) {
    Short in_row = {};  // a sum of its own, so that rows overlap in the pipeline
    for (int v = 0; v < count; v++) in_row += vectors_of(x, i)[v] * vectors_of(y, i)[v];
    total += in_row;
  }
  double result = 0;
  for (int lane = 0; lane < kShortLanes; lane++) result += total[lane];
  return result;
}

// The lanes of x and y, counted through both, at the given places.
template <int... kPlaces>
inline Short shuffle(Short x, Short y) {
#ifdef __clang__
  return __builtin_shufflevector(x, y, kPlaces...);
#else
  typedef long long Places __attribute__((vector_size(sizeof(Short))));
  return __builtin_shuffle(x, y, Places{kPlaces...});
#endif
}

struct Square {
  Short rows[kShortLanes];
};

// The transpose of the square at (row, column). Rows past the end of the matrix read as zero.
inline Square read_transposed(const View& in, int row, int column) {
  Short r[kShortLanes];
#pragma GCC unroll 4
  for (int i = 0; i < kShortLanes; i++) {
    r[i] = row + i < in.rows ? *reinterpret_cast<const Short*>(row_of(in, row + i) + column) : Short{};
  }
#if DSGEJAX_LANES == 2
  return {{shuffle<0, 2>(r[0], r[1]), shuffle<1, 3>(r[0], r[1])}};
#else
  const Short a = shuffle<0, 4, 2, 6>(r[0], r[1]), b = shuffle<1, 5, 3, 7>(r[0], r[1]);
  const Short c = shuffle<0, 4, 2, 6>(r[2], r[3]), d = shuffle<1, 5, 3, 7>(r[2], r[3]);
  return {{shuffle<0, 1, 4, 5>(a, c), shuffle<0, 1, 4, 5>(b, d), shuffle<2, 3, 6, 7>(a, c), shuffle<2, 3, 6, 7>(b, d)}};
#endif
}

inline void write(const View& out, int row, int column, const Square& square) {
#pragma GCC unroll 4
  for (int i = 0; i < kShortLanes; i++) {
    if (row + i < out.rows) *reinterpret_cast<Short*>(row_of(out, row + i) + column) = square.rows[i];
  }
}

void transpose(const View& out_view, const View& in_view) {
  const View out = out_view, in = in_view;
  for (int i = 0; i < out.rows; i += kShortLanes) {
    for (int j = 0; j < padded(out.columns); j += kShortLanes) write(out, i, j, read_transposed(in, j, i));
  }
}

void mirror(const View& view) {
  const View matrix = view;
  for (int i = 0; i < matrix.rows; i += kShortLanes) {
    for (int j = i + kShortLanes; j < padded(matrix.columns); j += kShortLanes) {
      write(matrix, i, j, read_transposed(matrix, j, i));
    }
    const int end = lesser(i + kShortLanes, matrix.rows);
    for (int r = i + 1; r < end; r++) {
      for (int c = i; c < r; c++) row_of(matrix, c)[r] = row_of(matrix, r)[c];
    }
  }
}

}  // namespace
}  // namespace dsgejax
