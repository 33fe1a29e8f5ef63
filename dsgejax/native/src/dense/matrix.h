// A dense matrix in pooled memory. Copies share their entries, as numpy's arrays do.
#pragma once

#include <cstring>

#include "dense/pool.h"
#include "simd/routines.h"

namespace dsgejax {

// A list of positions that somebody else owns.
struct Indices {
  const int* data = nullptr;
  int size = 0;

  int operator[](int i) const { return data[i]; }
  const int* begin() const { return data; }
  const int* end() const { return data + size; }
  Indices part(int first, int count) const { return {data + first, count}; }
};

class Matrix : public View {
 public:
  // No matrix at all, which as the base of a sum counts as zero.
  Matrix() : View{nullptr, 0, 0, 0} {}

  // The entries and the padding are undefined, for a routine to fill.
  static Matrix blank(int rows, int columns) {
    Matrix result;
    result.rows = rows;
    result.columns = columns;
    result.stride = (columns + kPadding - 1) / kPadding * kPadding;
    result.memory_ = Shared<double>::array(rows * result.stride);
    result.data = result.memory_.get();
    return result;
  }
  static Matrix zeros(int rows, int columns) {
    Matrix result = blank(rows, columns);
    std::memset(result.data, 0, sizeof(double) * rows * result.stride);
    return result;
  }
  static Matrix identity(int size);
  // From entries in row-major order, without padding.
  static Matrix read(const double* entries, int rows, int columns);
  void write(double* entries) const;

  explicit operator bool() const { return data != nullptr; }
  double* row(int i) const { return data + i * stride; }
  double& operator()(int i, int j) const { return row(i)[j]; }
  bool is_sole_owner() const { return memory_.is_sole_owner(); }

  operator Factor() const { return {data, stride, 1, rows, columns}; }
  // The transpose, as the left factor of a product.
  Factor t() const { return {data, 1, stride, columns, rows}; }

  // Every `step`-th row from `first` on. It shares this matrix's entries.
  Matrix some_rows(int first, int count, int step = 1) const {
    Matrix result = *this;
    result.data = row(first);
    result.rows = count;
    result.stride = stride * step;
    return result;
  }

  Matrix copy() const;
  Matrix block(int first_row, int first_column, int height, int width) const;
  void set_block(int first_row, int first_column, const Matrix& entries) const;
  // The rows at `places`, in that order. A negative place gives a row of zeros.
  Matrix pick_rows(Indices places) const;
  Matrix pick_columns(Indices places) const;
  // A matrix of `width` columns, with this one's at `places` and zeros elsewhere.
  Matrix spread_columns(Indices places, int width) const;
  void add_to_diagonal(double amount) const;

 private:
  Shared<double> memory_;
};

}  // namespace dsgejax
