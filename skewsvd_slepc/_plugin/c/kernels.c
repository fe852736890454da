/* The restart's in-place product, out = weights^T rows. BLAS cannot work in place, and at these
   shapes spends half its time packing and copying back. Without AVX2, Python uses BLAS anyway. */
#include <stddef.h>
#include <string.h>

#define PUBLIC __attribute__((visibility("default")))

#if defined(__x86_64__) && defined(__GNUC__)

enum { LANES = 4, OUTPUTS = 4, VECTORS = 3, TILE = 96, LINE = 8, MOST_ROWS = 128 };
typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

PUBLIC int skewsvd_combine_most_rows(void)
{
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? MOST_ROWS : 0;
}

/* Returns how many leading columns it did. The rows of weights are padded to a multiple of OUTPUTS. */
PUBLIC __attribute__((target("avx2,fma"))) ptrdiff_t skewsvd_combine(ptrdiff_t columns, ptrdiff_t count, const double *rows, ptrdiff_t rows_stride, ptrdiff_t outputs, double *out, ptrdiff_t out_stride, const double *weights, ptrdiff_t weights_stride)
{
  Lanes     tile[MOST_ROWS][TILE / LANES] __attribute__((aligned(64)));
  ptrdiff_t start;

  for (start = 0; start + TILE <= columns; start += TILE) {
    ptrdiff_t fetched = 0;

    for (ptrdiff_t r = 0; r < count; r++) memcpy(tile[r], rows + r * rows_stride + start, sizeof tile[r]);
    for (ptrdiff_t first = 0; first < outputs; first += OUTPUTS) {
      for (int c = 0; c < TILE / LANES; c += VECTORS) {
        Lanes sums[OUTPUTS][VECTORS] = {{{0}}};

        /* There are too many rows for the hardware to follow: ask for the next tile, bit by bit. */
        for (int i = 0; i < LINE && fetched < count * TILE; i++, fetched += LINE) __builtin_prefetch(rows + fetched / TILE * rows_stride + start + TILE + fetched % TILE, 0, 2);
        for (ptrdiff_t r = 0; r < count; r++) {
  #pragma GCC unroll 12
          for (int i = 0; i < OUTPUTS * VECTORS; i++) sums[i / VECTORS][i % VECTORS] += weights[r * weights_stride + first + i / VECTORS] * tile[r][c + i % VECTORS];
        }
  #pragma GCC unroll 12
        for (int i = 0; i < OUTPUTS * VECTORS; i++)
          if (first + i / VECTORS < outputs) ((Lanes *)(out + (first + i / VECTORS) * out_stride + start))[c + i % VECTORS] = sums[i / VECTORS][i % VECTORS];
      }
    }
  }
  return start;
}

#else

PUBLIC int skewsvd_combine_most_rows(void)
{
  return 0;
}

#endif
