// Filtering many blocks of like periods, by joining neighbouring stretches again and again.
#pragma once

#include <vector>

#include "filter/kalman.h"
#include "filter/stretch.h"

namespace dsgejax {

class Doubling {
 public:
  // `block` is the system of the shortest stretch. The reference covariance is that of `start`.
  Doubling(const System& block, const Belief& start);

  bool is_singular() const { return step_.whitener.is_singular(); }
  // Whether the forecast covariance still changes so fast that corrections to it would drown in rounding error.
  bool is_unsettled() const;
  // Filters `blocks`, a row each, from the start. Unless `goes_on`, only the misfit is wanted and no belief returned.
  Belief filter(const Var& blocks, const Misfit& misfit, bool goes_on);

 private:
  Belief start_;
  Forecast step_;
  Var loading_;                     // from the state to the whitened observations of a block
  std::vector<Stretch> stretches_;  // of 1, 2, 4, ... blocks
  std::vector<Coupling> couplings_;
};

}  // namespace dsgejax
