// Arithmetic on matrices. A `base` or a `total` may be no matrix, and then counts as zero.
#pragma once

#include "dense/matrix.h"

namespace dsgejax {

// base + scale * left * right
Matrix product(const Factor& left, const Matrix& right, double scale = 1, const Matrix& base = {});
// The same for a result that is known to be symmetric, with half the arithmetic.
Matrix symmetric_product(const Factor& left, const Matrix& right, double scale = 1, const Matrix& base = {});

// These add to `total`, in place unless another matrix shares its entries.
void add(Matrix& total, const Matrix& term, double scale = 1);
void add_product(Matrix& total, const Factor& left, const Matrix& right, double scale = 1);
// Keeps up only the lower triangle, until `mirror` completes it.
void add_lower_product(Matrix& total, const Factor& left, const Matrix& right, double scale = 1);

// a x + b y
Matrix combination(double a, const Matrix& x, double b, const Matrix& y);
inline Matrix operator+(const Matrix& x, const Matrix& y) { return combination(1, x, 1, y); }
inline Matrix operator-(const Matrix& x, const Matrix& y) { return combination(1, x, -1, y); }
inline Matrix operator*(double a, const Matrix& x) { return combination(a, x, 0, x); }

Matrix transposed(const Matrix& matrix);
inline void mirror(const Matrix& matrix) { routines->mirror(matrix); }
inline double dot(const Matrix& x, const Matrix& y) { return routines->dot(x, y); }
// The largest absolute entry: 0 where there is none, and NaN if any is.
double largest(const Matrix& matrix);
double trace(const Matrix& matrix);

struct Inverse {
  Matrix matrix;
  double log_determinant;  // of the matrix that was inverted, in absolute value
};
// Not finite for a singular matrix.
Inverse inverse(Matrix matrix);
// The lower triangular W with W S W' = I, and log det S. NaN unless S is positive definite.
Inverse inverse_root(Matrix covariance);

// Gaussian elimination with partial pivoting, which clears the first `count` columns below the diagonal in place.
// Returns the smallest pivot in absolute value.
double eliminate(const Matrix& matrix, int count);

}  // namespace dsgejax
