#include "tape/operations.h"

namespace dsgejax {
namespace {

const Matrix& value_or_none(const Var& base) {
  static const Matrix kNone;
  return base ? *base : kNone;
}

View one_row(const Matrix& matrix, int i) { return {matrix.row(i), matrix.stride, 1, matrix.columns}; }

void add_to(const View& total, const View& term, double scale = 1) { routines->combine(total, 1, total, scale, term); }

}  // namespace

Var input_matrix(const Input& input, int rows, int columns) {
  return with_adjoint(Var(Matrix::read(input.values, rows, columns)),
                      [input](const Matrix& slope) { slope.write(input.slopes); });
}

Var input_matrix(const Sparse& sparse) {
  return with_adjoint(Var(sparse.dense()), [sparse](const Matrix& slope) {
    for (int e = 0; e < sparse.entries.size; e++) sparse.entries.slopes[e] += slope(sparse.rows[e], sparse.columns[e]);
  });
}

Var input_covariance(const Input& input, int size) {
  return with_adjoint(Var::symmetric(Matrix::read(input.values, size, size)),
                      [input](const Matrix& slope) { slope.write(input.slopes); });
}

Var sparse_product(const Sparse& sparse, const Var& right, const Var& base) {
  const Matrix value = base ? base->copy() : Matrix::zeros(sparse.height, right->columns);
  for (int e = 0; e < sparse.entries.size; e++) {
    add_to(one_row(value, sparse.rows[e]), one_row(*right, sparse.columns[e]), sparse.entries.values[e]);
  }
  return with_adjoint(Var(value), [=](const Matrix& slope) {
    const Matrix& right_slope = right.open_slope();
    for (int e = 0; e < sparse.entries.size; e++) {
      const View row = one_row(slope, sparse.rows[e]);
      sparse.entries.slopes[e] += routines->dot(row, one_row(*right, sparse.columns[e]));
      add_to(one_row(right_slope, sparse.columns[e]), row, sparse.entries.values[e]);
    }
    if (base) base.add_slope(slope);
  });
}

Var product(const Var& a, const Var& b, double scale, const Var& base) {
  return with_adjoint(Var(product(*a, *b, scale, value_or_none(base))), [=](const Matrix& slope) {
    a.add_slope(slope, b.transposed(), scale);
    b.add_slope(a->t(), slope, scale);
    if (base) base.add_slope(slope);
  });
}

Var product_transposed(const Var& a, const Var& b, double scale, const Var& base) {
  return with_adjoint(Var(product(*a, b.transposed(), scale, value_or_none(base))), [=](const Matrix& slope) {
    a.add_slope(slope, *b, scale);
    b.add_slope(slope.t(), *a, scale);
    if (base) base.add_slope(slope);
  });
}

Var gram(const Var& a, double scale, const Var& base) {
  const Matrix value = symmetric_product(a->t(), *a, scale, value_or_none(base));
  return with_adjoint(Var::symmetric(value), [=](const Matrix& slope) {
    a.add_slope(*a, slope, 2 * scale);
    if (base) base.add_symmetric_slope(slope);
  });
}

Var outer_gram(const Var& a, const Var& base) {
  const Matrix value = symmetric_product(*a, a.transposed(), 1, value_or_none(base));
  return with_adjoint(Var::symmetric(value), [=](const Matrix& slope) {
    a.add_slope(slope, *a, 2);
    if (base) base.add_symmetric_slope(slope);
  });
}

Var congruence(const Var& a, const Var& x, const Var& base) {
  const Matrix ax = product(*a, *x);
  const Matrix value = symmetric_product(ax, a.transposed(), 1, value_or_none(base));
  return with_adjoint(Var::symmetric(value), [=](const Matrix& slope) {
    a.add_slope(slope, ax, 2);
    x.add_symmetric_slope(product(a->t(), slope), *a);
    if (base) base.add_symmetric_slope(slope);
  });
}

Var combination(double a, const Var& x, double b, const Var& y) {
  const Matrix value = combination(a, *x, b, *y);
  if (x.is_symmetric() && y.is_symmetric()) {
    return with_adjoint(Var::symmetric(value), [=](const Matrix& slope) {
      x.add_symmetric_slope(slope, a);
      y.add_symmetric_slope(slope, b);
    });
  }
  return with_adjoint(Var(value), [=](const Matrix& slope) {
    x.add_slope(slope, a);
    y.add_slope(slope, b);
  });
}

Var some_rows(const Var& matrix, int first, int count, int step) {
  return with_adjoint(Var(matrix->some_rows(first, count, step)),
                      [=](const Matrix& slope) { add_to(matrix.open_slope().some_rows(first, count, step), slope); });
}

Var pick_rows(const Var& matrix, Indices places) {
  return with_adjoint(Var(matrix->pick_rows(places)), [=](const Matrix& slope) {
    const Matrix& total = matrix.open_slope();
    for (int i = 0; i < places.size; i++) {
      if (places[i] >= 0) add_to(one_row(total, places[i]), one_row(slope, i));
    }
  });
}

Var stack_rows(const Var& top, const Var& bottom) {
  const Matrix value = Matrix::zeros(top->rows + bottom->rows, top->columns);
  value.set_block(0, 0, *top);
  value.set_block(top->rows, 0, *bottom);
  return with_adjoint(Var(value), [=](const Matrix& slope) {
    top.add_slope(slope.some_rows(0, top->rows));
    bottom.add_slope(slope.some_rows(top->rows, bottom->rows));
  });
}

Var symmetric_blocks(const Var& top, const Var& corner, const Var& bottom) {
  const int first = top->rows, second = bottom->rows;
  const Matrix value = Matrix::zeros(first + second, first + second);
  value.set_block(0, 0, *top);
  value.set_block(first, 0, corner.transposed());
  value.set_block(first, first, *bottom);
  mirror(value);
  return with_adjoint(Var::symmetric(value), [=](const Matrix& slope) {
    top.add_symmetric_slope(slope.block(0, 0, first, first));
    corner.add_slope(slope.block(0, first, first, second), 2);
    bottom.add_symmetric_slope(slope.block(first, first, second, second));
  });
}

}  // namespace dsgejax
