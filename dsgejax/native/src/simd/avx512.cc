// The routines for AVX-512. This file alone is compiled with -mavx512f -mavx512vl -mfma.
#define DSGEJAX_LANES 8
#include "simd/elimination.h"
#include "simd/entrywise.h"
#include "simd/product.h"

namespace dsgejax {

const Routines kAvx512Routines = {"avx512", 160, multiply, combine, dot, transpose, mirror, invert, whiten};

}  // namespace dsgejax
