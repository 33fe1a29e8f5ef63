#include "solver/equations.h"

#include <algorithm>
#include <cmath>

namespace dsgejax {
namespace {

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

}  // namespace

Scaled scale(const Equations& equations) {
  const int total = equations.plan.total;
  Scaled scaled{Matrix::zeros(total, equations.lag.width), Matrix::zeros(total, total),
                Matrix::zeros(total, equations.lead.width), Matrix::zeros(1, total), Matrix::zeros(1, total)};
  double *row_scales = scaled.row_scales.data, *units = scaled.units.data;
  for_each_entry(equations, [&](int, int row, int, int, double entry) {
    row_scales[row] = std::max(row_scales[row], std::abs(entry));
  });
  take_reciprocals(row_scales, total);
  for_each_entry(equations, [&](int, int row, int, int variable, double entry) {
    units[variable] = std::max(units[variable], std::abs(entry * row_scales[row]));
  });
  take_reciprocals(units, total);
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
