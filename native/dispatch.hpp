// Run-time choice of vector width on x86.
#pragma once

#include <cstdlib>  // defines __GLIBC__, whose loader picks the clone

// Every clone gives the same bits: contraction is off (flags.txt) and no sum is reordered.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE_VECTORS __attribute__((target_clones("avx512f", "avx2", "default"), flatten))
#else
#define WIDE_VECTORS
#endif
