#include "dense/spectrum.h"

#include <algorithm>
#include <cmath>

namespace dsgejax {
namespace {

constexpr int kSignSteps = 60;
// Newton's iteration squares the error, so a step this small leaves rounding error only.
constexpr double kLastStep = 1e-7;
constexpr int kSquarings = 40;
constexpr int kJacobiSweeps = 50;

// The largest sum of absolute values in a row, which bounds every eigenvalue.
double row_norm(const Matrix& matrix) {
  double norm = 0;
  for (int i = 0; i < matrix.rows; i++) {
    double in_row = 0;
    for (int j = 0; j < matrix.columns; j++) in_row += std::abs(matrix(i, j));
    if (!std::isfinite(in_row)) return NAN;
    norm = std::max(norm, in_row);
  }
  return norm;
}

void rotate(double& x, double& y, double cosine, double sine) {
  const double first = cosine * x - sine * y;
  y = sine * x + cosine * y;
  x = first;
}

}  // namespace

// The Cayley transform inv(a + r b) (a - r b) sends the roots outside r to the right half plane, where the matrix
// sign is +1. Newton's iteration for the sign is S <- (S + inv(S)) / 2.
Matrix outer_projector(const Matrix& a, const Matrix& b, double radius) {
  Matrix sign = product(inverse(combination(1, a, radius, b)).matrix, combination(1, a, -radius, b));
  double change = 1;
  for (int step = 0; step < kSignSteps && change > kLastStep; step++) {
    const Inverse inverted = inverse(sign);
    // Scaling by the determinant speeds up the early steps, but would blur the last ones.
    const double scale = change > 1e-2 ? std::exp(-inverted.log_determinant / a.rows) : 1;
    Matrix following = combination(scale / 2, sign, 0.5 / scale, inverted.matrix);
    const Matrix move = following - sign;
    change = std::sqrt(dot(move, move) / dot(following, following));
    sign = std::move(following);
  }
  sign.add_to_diagonal(1);
  return (change < 1e-3 ? 0.5 : NAN) * sign;
}

bool powers_vanish(const Matrix& matrix, double radius) {
  Matrix power = (1 / radius) * matrix;
  double norm = row_norm(power);
  for (int squaring = 0; squaring < kSquarings && norm >= 1; squaring++) {
    power = product(power, power);
    norm = row_norm(power);
  }
  return norm < 1;
}

// Jacobi's method: each rotation clears one pair of entries off the diagonal.
Eigensystem symmetric_eigensystem(const Matrix& matrix) {
  const int size = matrix.rows;
  const Matrix a = matrix.copy(), vectors = Matrix::identity(size), values = Matrix::zeros(1, size);
  bool rotated = true;
  for (int sweep = 0; sweep < kJacobiSweeps && rotated; sweep++) {
    rotated = false;
    for (int p = 0; p < size; p++) {
      for (int q = p + 1; q < size; q++) {
        if (!(std::abs(a(p, q)) > 1e-16 * std::sqrt(std::abs(a(p, p) * a(q, q))))) continue;
        const double ratio = (a(q, q) - a(p, p)) / (2 * a(p, q));
        const double tangent = std::copysign(1.0, ratio) / (std::abs(ratio) + std::hypot(ratio, 1.0));
        const double cosine = 1 / std::hypot(tangent, 1.0), sine = tangent * cosine;
        for (int k = 0; k < size; k++) rotate(a(k, p), a(k, q), cosine, sine);
        for (int k = 0; k < size; k++) rotate(a(p, k), a(q, k), cosine, sine);
        for (int k = 0; k < size; k++) rotate(vectors(p, k), vectors(q, k), cosine, sine);
        a(p, q) = a(q, p) = 0;
        rotated = true;
      }
    }
  }
  for (int i = 0; i < size; i++) values(0, i) = a(i, i);
  return {values, vectors};
}

}  // namespace dsgejax
