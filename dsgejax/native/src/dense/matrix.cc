#include "dense/matrix.h"

#include <algorithm>

namespace dsgejax {

Matrix Matrix::identity(int size) {
  Matrix result = zeros(size, size);
  result.add_to_diagonal(1);
  return result;
}

Matrix Matrix::read(const double* entries, int rows, int columns) {
  Matrix result = zeros(rows, columns);
  for (int i = 0; i < rows; i++) std::copy_n(entries + long{i} * columns, columns, result.row(i));
  return result;
}

void Matrix::write(double* entries) const {
  for (int i = 0; i < rows; i++) std::copy_n(row(i), columns, entries + long{i} * columns);
}

Matrix Matrix::copy() const {
  Matrix result = blank(rows, columns);
  if (stride == result.stride) {
    std::copy_n(data, rows * stride, result.data);
  } else {
    for (int i = 0; i < rows; i++) std::copy_n(row(i), result.stride, result.row(i));
  }
  return result;
}

Matrix Matrix::block(int first_row, int first_column, int height, int width) const {
  Matrix result = zeros(height, width);
  for (int i = 0; i < height; i++) std::copy_n(row(first_row + i) + first_column, width, result.row(i));
  return result;
}

void Matrix::set_block(int first_row, int first_column, const Matrix& entries) const {
  for (int i = 0; i < entries.rows; i++) {
    std::copy_n(entries.row(i), entries.columns, row(first_row + i) + first_column);
  }
}

Matrix Matrix::pick_rows(Indices places) const {
  Matrix result = blank(places.size, columns);
  for (int i = 0; i < places.size; i++) {
    if (places[i] < 0) {
      std::fill_n(result.row(i), result.stride, 0.0);
    } else {
      std::copy_n(row(places[i]), result.stride, result.row(i));
    }
  }
  return result;
}

Matrix Matrix::pick_columns(Indices places) const {
  Matrix result = zeros(rows, places.size);
  for (int i = 0; i < rows; i++) {
    for (int j = 0; j < places.size; j++) result(i, j) = row(i)[places[j]];
  }
  return result;
}

Matrix Matrix::spread_columns(Indices places, int width) const {
  Matrix result = zeros(rows, width);
  for (int i = 0; i < rows; i++) {
    for (int j = 0; j < places.size; j++) result(i, places[j]) = row(i)[j];
  }
  return result;
}

void Matrix::add_to_diagonal(double amount) const {
  for (int i = 0; i < rows; i++) row(i)[i] += amount;
}

}  // namespace dsgejax
