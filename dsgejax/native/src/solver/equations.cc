#include "solver/equations.h"

#include <algorithm>
#include <cmath>

#include "dense/algebra.h"

namespace dsgejax {
namespace {

// With an entry below this after scaling by the largest ones, the units may be far apart.
constexpr double kSuspect = 1e-6;
constexpr int kRounds = 3;
constexpr double kFarBelow = 3;
constexpr double kRidge = 1e-9;

// Calls visit(timing, row, column, variable, entry) for the entries of lag, now and lead.
template <class Visit>
void for_each_entry(const Equations& equations, Visit visit) {
  const Sparse* matrices[] = {&equations.lag, &equations.now, &equations.lead};
  const Indices* variables[] = {&equations.plan.states, nullptr, &equations.plan.leads};
  for (int timing = 0; timing < 3; timing++) {
    const Sparse& matrix = *matrices[timing];
    for (int e = 0; e < matrix.entries.size; e++) {
      const int column = matrix.columns[e], variable = variables[timing] ? (*variables[timing])[column] : column;
      visit(timing, matrix.rows[e], column, variable, matrix.entries.values[e]);
    }
  }
}

void take_reciprocals(double* sizes, int count) {
  for (int i = 0; i < count; i++) sizes[i] = sizes[i] > 0 ? 1 / sizes[i] : 1;
}

// From `units` as they stand, the factors after which the largest entry of each row and variable is about one.
void scale_by_largest(const Equations& equations, double* row_scales, double* units) {
  const int total = equations.plan.total;
  std::fill_n(row_scales, total, 0.0);
  for_each_entry(equations, [&](int, int row, int, int variable, double entry) {
    row_scales[row] = std::max(row_scales[row], std::abs(entry * units[variable]));
  });
  take_reciprocals(row_scales, total);
  std::fill_n(units, total, 0.0);
  for_each_entry(equations, [&](int, int row, int, int variable, double entry) {
    units[variable] = std::max(units[variable], std::abs(entry * row_scales[row]));
  });
  take_reciprocals(units, total);
}

// Minimises the sum of weight (log |entry| + r_row + c_variable)^2, and gives exp(c). With r eliminated, that is one
// linear system. Entries that stay tiny lose their weight. The JAX code in linalg/_balance.py is the definition.
void scale_by_logarithms(const Equations& equations, double* units) {
  const int total = equations.plan.total;
  Matrix r = Matrix::zeros(1, total), c = Matrix::zeros(1, total);
  for (int round = 0; round < kRounds; round++) {
    const Matrix links = Matrix::zeros(total, total), diagonal = Matrix::zeros(total, total);
    const Matrix per_row = Matrix::zeros(1, total), row_sums = Matrix::zeros(1, total), sums = Matrix::zeros(1, total);
    for_each_entry(equations, [&](int, int row, int, int variable, double entry) {
      if (entry == 0) return;
      const double size = std::log(std::abs(entry));
      const double below = round ? std::min(size + r(0, row) + c(0, variable), 0.0) / kFarBelow : 0;
      const double weight = 1 / (1 + below * below);
      links(row, variable) += weight;
      per_row(0, row) += weight;
      diagonal(variable, variable) += weight;
      row_sums(0, row) += weight * size;
      sums(0, variable) += weight * size;
    });
    take_reciprocals(per_row.data, total);
    diagonal.add_to_diagonal(kRidge);
    const Matrix shares = links.copy();
    for (int i = 0; i < total; i++) {
      for (int j = 0; j < total; j++) shares(i, j) *= per_row(0, i);
    }
    c = product(product(row_sums, shares) - sums, inverse(product(links.t(), shares, -1, diagonal)).matrix);
    r = product(c, transposed(shares), -1);
    for (int i = 0; i < total; i++) r(0, i) -= per_row(0, i) * row_sums(0, i);
  }
  for (int j = 0; j < total; j++) units[j] = std::exp(c(0, j));
}

}  // namespace

Scaled scale(const Equations& equations) {
  const int total = equations.plan.total;
  Scaled scaled{Matrix::zeros(total, equations.lag.width), Matrix::zeros(total, total),
                Matrix::zeros(total, equations.lead.width), Matrix::zeros(1, total), Matrix::zeros(1, total)};
  double *row_scales = scaled.row_scales.data, *units = scaled.units.data;
  std::fill_n(units, total, 1.0);
  scale_by_largest(equations, row_scales, units);
  bool is_suspect = false;
  for_each_entry(equations, [&](int, int row, int, int variable, double entry) {
    is_suspect |= entry != 0 && std::abs(entry * row_scales[row] * units[variable]) < kSuspect;
  });
  if (is_suspect) {
    scale_by_logarithms(equations, units);
    scale_by_largest(equations, row_scales, units);
  }
  const Matrix* matrices[] = {&scaled.lag, &scaled.now, &scaled.lead};
  for_each_entry(equations, [&](int timing, int row, int column, int variable, double entry) {
    (*matrices[timing])(row, column) += entry * row_scales[row] * units[variable];
  });
  return scaled;
}

bool is_finite(const Input& input) {
  return std::all_of(input.values, input.values + input.size, [](double value) { return std::isfinite(value); });
}

}  // namespace dsgejax
