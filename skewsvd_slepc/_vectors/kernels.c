/* Passes over a block of long rows, at shapes where BLAS spends most of its time packing. Each
   returns how many leading columns it did. Python leaves the rest to BLAS, and without AVX2 all. */
#include <stddef.h>

#define PUBLIC __attribute__((visibility("default")))

#if defined(__x86_64__) && defined(__GNUC__)

  #define KERNEL PUBLIC __attribute__((target("avx2,fma"))) ptrdiff_t

enum { LANES = 4, LINE = 8, MOST_ROWS = 128 };
enum { OUTPUTS = 4, VECTORS = 3, TILE = 48 }; /* combine: the sums in registers; a tile's columns */
enum { GROUP = 6, STRETCH = 16384 };          /* pairs: the rows read at once; the columns in cache */
typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* Mirrors _Rows in kernels.py. */
typedef struct {
  double   *entries;
  ptrdiff_t count, stride;
} Rows;

  #define ROW(rows, r)        ((rows).entries + (r) * (rows).stride)
  #define AT(rows, r, column) (*(Lanes *)(ROW(rows, r) + (column)))
  #define MIN(a, b)           ((a) < (b) ? (a) : (b))

  /* Asks for a group's entries eight lines ahead, once per line. */
  #define PREFETCH(rows, first, column) \
    if ((column) % LINE == 0) _Pragma("GCC unroll 6") for (int i = 0; i < GROUP; i++) __builtin_prefetch(ROW(rows, MIN((first) + i, (rows).count - 1)) + (column) + 8 * LINE)

PUBLIC int skewsvd_kernels_can_run(void)
{
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

/* out = weights^T rows, in place. The rows of weights are padded to a multiple of OUTPUTS. */
KERNEL skewsvd_combine(ptrdiff_t columns, Rows rows, Rows out, Rows weights)
{
  Lanes     tile[MOST_ROWS][TILE / LANES] __attribute__((aligned(64)));
  ptrdiff_t start, lines_per_pass;

  if (rows.count > MOST_ROWS || !out.count) return 0;
  lines_per_pass = rows.count * (LANES * VECTORS) / LINE / ((out.count + OUTPUTS - 1) / OUTPUTS) + 1;
  for (start = 0; start + TILE <= columns; start += TILE) {
    ptrdiff_t fetched = 0;

    for (ptrdiff_t r = 0; r < rows.count; r++) {
  #pragma GCC unroll 12
      for (int c = 0; c < TILE / LANES; c++) tile[r][c] = AT(rows, r, start + c * LANES);
    }
    for (ptrdiff_t first = 0; first < out.count; first += OUTPUTS) {
      for (int c = 0; c < TILE / LANES; c += VECTORS) {
        Lanes sums[OUTPUTS][VECTORS] = {{{0}}};

        /* There are too many rows for the hardware to follow: ask for the next tile, bit by bit. */
        for (int i = 0; i < lines_per_pass && fetched < rows.count * TILE; i++, fetched += LINE) __builtin_prefetch(ROW(rows, fetched / TILE) + start + TILE + fetched % TILE);
        for (ptrdiff_t r = 0; r < rows.count; r++) {
  #pragma GCC unroll 12
          for (int i = 0; i < OUTPUTS * VECTORS; i++) sums[i / VECTORS][i % VECTORS] += ROW(weights, r)[first + i / VECTORS] * tile[r][c + i % VECTORS];
        }
  #pragma GCC unroll 12
        for (int i = 0; i < OUTPUTS * VECTORS; i++)
          if (first + i / VECTORS < out.count) AT(out, first + i / VECTORS, start + (c + i % VECTORS) * LANES) = sums[i / VECTORS][i % VECTORS];
      }
    }
  }
  return start;
}

/* products += rows pair^T. A short last group repeats the last row, and ignores it. */
KERNEL skewsvd_dot_pair(ptrdiff_t columns, Rows rows, Rows pair, Rows products)
{
  columns -= columns % LANES;
  for (ptrdiff_t start = 0; start < columns; start += STRETCH) {
    for (ptrdiff_t first = 0; first < rows.count; first += GROUP) {
      Lanes sums[2 * GROUP] = {{0}};

      for (ptrdiff_t c = start; c < MIN(start + STRETCH, columns); c += LANES) {
        PREFETCH(rows, first, c);
  #pragma GCC unroll 12
        for (int i = 0; i < 2 * GROUP; i++) sums[i] += AT(rows, MIN(first + i / 2, rows.count - 1), c) * AT(pair, i % 2, c);
      }
  #pragma GCC unroll 12
      for (int i = 0; i < 2 * GROUP; i++)
        if (first + i / 2 < rows.count) ROW(products, first + i / 2)[i % 2] += sums[i][0] + sums[i][1] + sums[i][2] + sums[i][3];
    }
  }
  return columns;
}

/* pair -= weights^T rows, where the pair is not among the rows. */
KERNEL skewsvd_subtract_from_pair(ptrdiff_t columns, Rows rows, Rows pair, Rows weights)
{
  columns -= columns % LANES;
  for (ptrdiff_t start = 0; start < columns; start += STRETCH) {
    for (ptrdiff_t first = 0; first < rows.count; first += GROUP) {
      double factors[2 * GROUP];

  #pragma GCC unroll 12
      for (int i = 0; i < 2 * GROUP; i++) factors[i] = first + i / 2 < rows.count ? ROW(weights, first + i / 2)[i % 2] : 0;
      for (ptrdiff_t c = start; c < MIN(start + STRETCH, columns); c += LANES) {
        Lanes sums[2] = {{0}};

        PREFETCH(rows, first, c);
  #pragma GCC unroll 12
        for (int i = 0; i < 2 * GROUP; i++) sums[i % 2] += factors[i] * AT(rows, MIN(first + i / 2, rows.count - 1), c);
        AT(pair, 0, c) -= sums[0];
        AT(pair, 1, c) -= sums[1];
      }
    }
  }
  return columns;
}

#else

PUBLIC int skewsvd_kernels_can_run(void)
{
  return 0;
}

#endif
