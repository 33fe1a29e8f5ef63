// The call's inputs: vectors, and sparse matrices whose entries they hold.
#pragma once

#include "dense/matrix.h"

namespace dsgejax {

// Numbers that the caller passed in, and where their derivatives go (null if none are wanted).
struct Input {
  const double* values = nullptr;
  double* slopes = nullptr;
  int size = 0;
};

struct Sparse {
  int height = 0;
  int width = 0;
  Indices rows, columns;
  Input entries;

  Matrix dense() const {
    Matrix result = Matrix::zeros(height, width);
    for (int e = 0; e < entries.size; e++) result(rows[e], columns[e]) += entries.values[e];
    return result;
  }
};

}  // namespace dsgejax
