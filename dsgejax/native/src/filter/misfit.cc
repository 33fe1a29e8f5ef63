#include "filter/misfit.h"

#include <cmath>

#include "dense/spectrum.h"

namespace dsgejax {

Misfit Misfit::by_stretch() const {
  Misfit result = *this;
  result.by_stretch_ = true;
  return result;
}

void Misfit::add_products(const Matrix& x, const Matrix& y, double scale) const {
  if (is_scalar()) return add(scale * dot(x, y));
  add_product(sums_->total, x, transposed(y), scale);
}

Matrix Misfit::weigh(const Matrix& x, double scale, const Matrix& base) const {
  if (!is_scalar()) return product(sums_->slope, x, scale, base);
  return base ? combination(scale * corner_slope(), x, 1, base) : (scale * corner_slope()) * x;
}

// With M = [[m, v'], [v, S]], the best unknown values are d = -S^+ v, and the density is -(m + v'd + log det S) / 2.
// Its slope is -(z z' + [[0, 0], [0, S^+]]) / 2 at z = (1, d). Directions that the data do not reveal are left out.
Density log_density(const Matrix& misfit) {
  const int unknowns = misfit.rows - 1;
  const Matrix corner = misfit.block(1, 1, unknowns, unknowns);
  const Matrix information = combination(0.5, corner, 0.5, transposed(corner));
  const auto [values, vectors] = symmetric_eigensystem(information);
  const double threshold = 1e-10 + 1e-13 * trace(information);
  double log_determinant = 0;
  for (int i = 0; i < unknowns; i++) {
    const bool revealed = !(values(0, i) <= threshold);
    log_determinant += revealed ? std::log(values(0, i)) : 0;
    for (int j = 0; j < unknowns; j++) vectors(i, j) *= revealed ? 1 / std::sqrt(values(0, i)) : 0;
  }
  const Matrix standardized = product(transposed(misfit.block(1, 0, unknowns, 1)), transposed(vectors));
  const Matrix z = Matrix::zeros(1, misfit.rows), uncertainty = Matrix::zeros(misfit.rows, misfit.rows);
  z(0, 0) = 1;
  z.set_block(0, 1, product(standardized, vectors, -1));
  uncertainty.set_block(1, 1, product(vectors.t(), vectors, -0.5));
  return {-(misfit(0, 0) - dot(standardized, standardized) + log_determinant) / 2,
          product(z.t(), z, -0.5, uncertainty)};
}

}  // namespace dsgejax
