/* Vector types, and the processor paths that kernels are compiled for.

   The bridge is built for the processor family's baseline, since it may run on another machine
   than the one that built it. A function marked AVX2 or AVX512 may use those instructions all the
   same, and must be called only where WidestPath allows. */
#ifndef SKEWSVD_SIMD_H
#define SKEWSVD_SIMD_H

#include "../_bridge/common.h"

/* A processor that can run one path can run those before it. */
typedef enum { PATH_PORTABLE, PATH_AVX2, PATH_AVX512, PATH_COUNT } Path;

#if defined(__x86_64__) && defined(__GNUC__)
  #define HAVE_X86_PATHS
  #define AVX2   __attribute__((target("avx2,fma")))
  #define AVX512 __attribute__((target("avx512f")))
#endif

static inline Path WidestPath(void)
{
#if defined(HAVE_X86_PATHS)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return __builtin_cpu_supports("avx512f") ? PATH_AVX512 : PATH_AVX2;
#endif
  return PATH_PORTABLE;
}

/* Such a function becomes part of its caller, and so takes on its path and its constants. */
#define INLINE static inline __attribute__((always_inline))

/* Precedes a loop of at most 16 rounds over an array of sums. Unless that is unrolled in full, the
   compiler keeps the sums in memory and not in registers. */
#define UNROLLED _Pragma("GCC unroll 16")

/* Consecutive doubles, which may lie anywhere in an array of doubles. */
typedef double Double2 __attribute__((vector_size(16), aligned(8), may_alias));
typedef double Double4 __attribute__((vector_size(32), aligned(8), may_alias));
typedef double Double8 __attribute__((vector_size(64), aligned(8), may_alias));

/* The entries of an array from index k on, as one vector to read or to assign. */
#define AT2(array, k) (*(Double2 *)((array) + (k)))
#define AT4(array, k) (*(Double4 *)((array) + (k)))
#define AT8(array, k) (*(Double8 *)((array) + (k)))

enum { CACHE_LINE = 8 }; /* in doubles */

#endif
