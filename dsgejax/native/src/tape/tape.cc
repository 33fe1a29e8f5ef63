#include "tape/tape.h"

namespace dsgejax {

const Matrix& Var::transposed() const {
  if (node_->is_symmetric) return node_->value;
  if (!node_->transpose) node_->transpose = dsgejax::transposed(node_->value);
  return node_->transpose;
}

const Matrix& Var::slope() const {
  Matrix &general = node_->slope, &lower = node_->lower_slope;
  if (!node_->is_symmetric) return general ? general : open_slope();
  if (!lower && !general) lower = Matrix::zeros(node_->value.rows, node_->value.columns);
  // Mirroring a shared matrix does no harm: only a symmetric one is ever shared.
  if (lower) mirror(lower);
  if (general) {
    add(general, dsgejax::transposed(general));
    add(lower, std::exchange(general, {}), 0.5);
  }
  return lower;
}

void Var::add_slope(const Matrix& term, double scale) const { add(node_->slope, term, scale); }

const Matrix& Var::open_slope() const {
  Matrix& slope = node_->slope;
  if (!slope.is_sole_owner()) slope = slope ? slope.copy() : Matrix::zeros(node_->value.rows, node_->value.columns);
  return slope;
}

}  // namespace dsgejax
