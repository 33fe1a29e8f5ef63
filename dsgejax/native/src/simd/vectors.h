// Vector types for the routines of one instruction set, whose register holds DSGEJAX_LANES numbers.
#pragma once

#include "simd/routines.h"

namespace dsgejax {
namespace {

constexpr int kLanes = DSGEJAX_LANES;
constexpr int kShortLanes = kLanes < kPadding ? kLanes : kPadding;

typedef double Wide __attribute__((vector_size(8 * kLanes), aligned(8), may_alias));
// The widest vector that divides every padded row.
typedef double Short __attribute__((vector_size(8 * kShortLanes), aligned(8), may_alias));

typedef unsigned long long Bits;
constexpr Bits kSignBit = Bits{1} << 63;

inline Bits bits_of(const double* number) {
  Bits bits;
  __builtin_memcpy(&bits, number, sizeof bits);
  return bits;
}

inline int padded(int count) { return (count + kPadding - 1) & -kPadding; }
inline int lesser(int a, int b) { return a < b ? a : b; }
inline double* row_of(const View& matrix, int i) { return matrix.data + i * matrix.stride; }
inline Short* vectors_of(const View& matrix, int i) { return reinterpret_cast<Short*>(row_of(matrix, i)); }
inline int vectors_in_row(const View& matrix) { return padded(matrix.columns) / kShortLanes; }

}  // namespace
}  // namespace dsgejax
