#include "filter/sample.h"

#include <cmath>

namespace dsgejax {

bool Sample::is_present(int period, int observable) const {
  return !std::isnan(data_.values[long{period} * observables_ + observable]);
}

int Sample::end_of_pattern(int first, int last) const {
  for (int period = first + 1; period < last; period++) {
    for (int i = 0; i < observables_; i++) {
      if (is_present(period, i) != is_present(first, i)) return period;
    }
  }
  return last;
}

std::vector<int> Sample::present_in(int period, int other_period) const {
  std::vector<int> places;
  places.reserve(observables_);
  for (int i = 0; i < observables_; i++) {
    if (is_present(period, i) && is_present(other_period, i)) places.push_back(i);
  }
  return places;
}

Var Sample::deviations(const Input& constants, Indices places, int first, int length, int count, int spare) const {
  // Calls visit(entry of `matrix`, place in the data, observable) for each observation.
  auto for_each = [=, observables = observables_](const Matrix& matrix, auto visit) {
    long row_start = long{first} * observables;
    for (int block = 0; block < count; block++) {
      double* entry = matrix.row(block);
      for (int period = 0; period < length; period++, row_start += observables) {
        for (int observable : places) visit(*entry++, row_start + observable, observable);
      }
    }
  };
  const Input data = data_;
  const Matrix value = Matrix::zeros(count + spare, length * places.size);
  for_each(value, [&](double& entry, long at, int i) { entry = data.values[at] - constants.values[i]; });
  return with_adjoint(Var(value), [=](const Matrix& slope) {
    for_each(slope, [&](double entry, long at, int i) {
      data.slopes[at] += entry;
      constants.slopes[i] -= entry;
    });
  });
}

}  // namespace dsgejax
