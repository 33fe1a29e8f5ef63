// Differentiable operations on matrices. A `base` may be absent, and then counts as zero.
#pragma once

#include "dense/sparse.h"
#include "tape/tape.h"

namespace dsgejax {

// Matrices from the call's inputs, to which their slopes go back.
Var input_matrix(const Input& input, int rows, int columns);
Var input_matrix(const Sparse& sparse);
Var input_covariance(const Input& input, int size);
// base + sparse * right
Var sparse_product(const Sparse& sparse, const Var& right, const Var& base = {});

// base + scale * a b, and the same with b'
Var product(const Var& a, const Var& b, double scale = 1, const Var& base = {});
Var product_transposed(const Var& a, const Var& b, double scale = 1, const Var& base = {});
// These three are symmetric: base + scale * a' a; a a'; and base + a x a' for a symmetric x.
Var gram(const Var& a, double scale = 1, const Var& base = {});
Var outer_gram(const Var& a, const Var& base = {});
Var congruence(const Var& a, const Var& x, const Var& base = {});
// a x + b y, which is symmetric if both are
Var combination(double a, const Var& x, double b, const Var& y);

Var some_rows(const Var& matrix, int first, int count, int step = 1);
// A negative place gives a row of zeros. `places` must outlive the tape.
Var pick_rows(const Var& matrix, Indices places);
Var stack_rows(const Var& top, const Var& bottom);
// The symmetric matrix [[top, corner], [corner', bottom]].
Var symmetric_blocks(const Var& top, const Var& corner, const Var& bottom);

}  // namespace dsgejax
