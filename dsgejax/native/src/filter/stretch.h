// The algebra of stretches, which gives the exact likelihood of like periods in a logarithmic number of steps.
//
// Fix a reference covariance P. For a stretch of periods started from the mean m and the covariance P, the misfit is
// a constant plus m J m' - 2 h m', and the state ends with the mean m F' + b and the covariance P - U.
// Two stretches combine into one, and F, U and J do not depend on the data, so a length needs them only once.
#pragma once

#include "filter/misfit.h"
#include "tape/operations.h"

namespace dsgejax {

struct Stretch {
  Var f, u, j;
};

// What joins a state whose covariance falls short of P by U to later data with the information J.
// M = inv(I - U J) is never differentiated: dM = M (dU J + U dJ) M.
class Coupling {
 public:
  // Without `shortfall`, U = 0.
  Coupling(const Var& shortfall, const Var& information);

  // The state between the two stretches, and the slope of the later one's density there.
  struct Meeting {
    Var state, score;
  };
  // For each row, solves state = b - score U and score = h - state J, and adds to the misfit what the join adds.
  // `joins` counts the stretches among the rows.
  Meeting meet(const Var& b, const Var& h, int joins, const Misfit& misfit) const;

  // The shortfall at the end of `later`, whose J this coupling was made with.
  Var shortfall_after(const Stretch& later) const;
  // Twice the stretch whose U and J this coupling was made with.
  Stretch twice(const Stretch& stretch) const;

 private:
  Var u_, j_;
  Matrix m_;
  bool has_shortfall_;
  double log_determinant_ = 0;
  Shared<double> determinant_slope_;
};

}  // namespace dsgejax
