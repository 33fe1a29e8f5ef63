// The routines for AVX2. This file alone is compiled with -mavx2 -mfma.
#define DSGEJAX_LANES 4
#include "simd/elimination.h"
#include "simd/entrywise.h"
#include "simd/product.h"

namespace dsgejax {

const Routines kAvx2Routines = {"avx2", 240, multiply, combine, dot, transpose, mirror, invert, whiten};

}  // namespace dsgejax
