// The data, and which of them are missing.
#pragma once

#include <vector>

#include "tape/operations.h"

namespace dsgejax {

class Sample {
 public:
  // A row a period and a column an observable; NaN is missing.
  Sample(Input data, int observables) : data_(data), observables_(observables) {}

  // The first period after `first`, or else `last`, in which other values are missing than in `first`.
  int end_of_pattern(int first, int last) const;
  // The observables that are present in both periods.
  std::vector<int> present_in(int period, int other_period) const;

  // The observables at `places` less their constants, for `count` blocks of `length` periods from `first` on: a row
  // for each block, and then `spare` rows of zeros. `places` must outlive the tape.
  Var deviations(const Input& constants, Indices places, int first, int length, int count, int spare) const;

 private:
  bool is_present(int period, int observable) const;

  Input data_;
  int observables_;
};

}  // namespace dsgejax
