// Dividing roots at a circle without computing any, and the eigenvalues of small symmetric matrices.
#pragma once

#include "dense/algebra.h"

namespace dsgejax {

// The projector on the right deflating subspace of the roots of det(a - root b) = 0 outside `radius`.
// NaN where the pencil is singular or a root lies on the circle.
Matrix outer_projector(const Matrix& a, const Matrix& b, double radius);

// Whether every eigenvalue lies inside `radius`.
bool powers_vanish(const Matrix& matrix, double radius);

struct Eigensystem {
  Matrix values;   // one row
  Matrix vectors;  // a row for each value
};
Eigensystem symmetric_eigensystem(const Matrix& matrix);

}  // namespace dsgejax
