/* Products of a block of long vectors with a small matrix, or with two more long vectors. At these
   shapes BLAS spends most of its time copying the operands into its own layout.

   The vectors are the rows of a block. Each kernel handles some leading columns and returns their
   number. kernels.py leaves the other columns to BLAS, and all of them where there is no AVX2. */
#include "simd.h"

SKEWSVD_PUBLIC int skewsvd_kernels_can_run(void)
{
  return WidestPath() >= PATH_AVX2;
}

#if defined(HAVE_X86_PATHS)

/* Mirrors _Rows in kernels.py. Each row begins `stride` entries after the one before. */
typedef struct {
  double   *entries;
  ptrdiff_t count, stride;
} Rows;

INLINE double *Row(Rows rows, ptrdiff_t r)
{
  return rows.entries + r * rows.stride;
}

enum { WIDTH = 4 }; /* the doubles in an AVX2 register, of which there are 16 */

/* The blocking of skewsvd_combine. It changes only the speed. */
enum {
  /* The register block has 4 output rows of 3 registers each. That is 12 sums, which leave 4
     registers for the operands. */
  OUTPUT_ROWS = 4,
  OUTPUT_REGISTERS = 3,
  /* The columns that are copied at a time. Up to 85 rows of them fit a level-1 cache of 32 KiB. */
  PANEL_COLUMNS = 48,
  /* This bounds the copy, which is on the stack, by 48 KiB. A taller block is left to BLAS. */
  MOST_PANEL_ROWS = 128,
};

/* out = weightsᵀ·rows. Each panel of columns is copied before it is written, so out may overlap
   rows. The caller pads each row of the weights to a multiple of OUTPUT_ROWS. */
SKEWSVD_PUBLIC AVX2 ptrdiff_t skewsvd_combine(ptrdiff_t columns, Rows rows, Rows out, Rows weights)
{
  Double4   panel[MOST_PANEL_ROWS][PANEL_COLUMNS / WIDTH] __attribute__((aligned(64)));
  ptrdiff_t start, row_blocks = (out.count + OUTPUT_ROWS - 1) / OUTPUT_ROWS, lines_per_block;

  if (rows.count > MOST_PANEL_ROWS || !out.count) return 0;
  /* There are too many rows for the hardware's prefetcher to follow. So each register block asks
     for its share of the next panel's cache lines. */
  lines_per_block = rows.count * (WIDTH * OUTPUT_REGISTERS) / CACHE_LINE / row_blocks + 1;
  for (start = 0; start + PANEL_COLUMNS <= columns; start += PANEL_COLUMNS) {
    ptrdiff_t fetched = 0; /* of the next panel's entries */

    for (ptrdiff_t r = 0; r < rows.count; r++) {
      UNROLLED
      for (int c = 0; c < PANEL_COLUMNS / WIDTH; c++)
        panel[r][c] = AT4(Row(rows, r), start + c * WIDTH);
    }
    for (ptrdiff_t first = 0; first < out.count; first += OUTPUT_ROWS) {
      for (int c = 0; c < PANEL_COLUMNS / WIDTH; c += OUTPUT_REGISTERS) {
        Double4 sums[OUTPUT_ROWS][OUTPUT_REGISTERS] = {{{0}}};

        for (int i = 0; i < lines_per_block && fetched < rows.count * PANEL_COLUMNS; i++) {
          const double *next = Row(rows, fetched / PANEL_COLUMNS) + start + PANEL_COLUMNS;

          __builtin_prefetch(next + fetched % PANEL_COLUMNS);
          fetched += CACHE_LINE;
        }
        for (ptrdiff_t r = 0; r < rows.count; r++) {
          UNROLLED
          for (int k = 0; k < OUTPUT_ROWS * OUTPUT_REGISTERS; k++) {
            int i = k / OUTPUT_REGISTERS, j = k % OUTPUT_REGISTERS;

            sums[i][j] += Row(weights, r)[first + i] * panel[r][c + j];
          }
        }
        UNROLLED
        for (int k = 0; k < OUTPUT_ROWS * OUTPUT_REGISTERS; k++) {
          int i = k / OUTPUT_REGISTERS, j = k % OUTPUT_REGISTERS;

          if (first + i < out.count) AT4(Row(out, first + i), start + (c + j) * WIDTH) = sums[i][j];
        }
      }
    }
  }
  return start;
}

/* The blocking of the two kernels for a pair of vectors. They are bound by reading the block from
   memory, so two vectors cost no more than one. The first two numbers set the order of the sums,
   and so the last bits of the results. */
enum {
  /* The rows that are read at once. Their 12 sums and the pair's entries take 14 registers. */
  GROUP_ROWS = 6,
  /* The columns that all groups go through before any goes further. The pair's share of them,
     256 KiB, stays in the level-2 cache meanwhile. */
  CHUNK_COLUMNS = 16384,
  /* How far ahead each row is prefetched, to cover the memory's latency. It is not derived. */
  PREFETCH_COLUMNS = 8 * CACHE_LINE,
};

/* Row r, or the last row if there are not so many. A short last group thus runs the same code as
   the others, and the kernels ignore the repeated rows. */
INLINE double *RowOrLast(Rows rows, ptrdiff_t r)
{
  return Row(rows, MIN(r, rows.count - 1));
}

INLINE void PrefetchGroup(Rows rows, ptrdiff_t first, ptrdiff_t column)
{
  if (column % CACHE_LINE) return;
  UNROLLED
  for (int i = 0; i < GROUP_ROWS; i++)
    __builtin_prefetch(RowOrLast(rows, first + i) + column + PREFETCH_COLUMNS);
}

/* products += rows·pairᵀ. */
SKEWSVD_PUBLIC AVX2 ptrdiff_t skewsvd_dot_pair(ptrdiff_t columns, Rows rows, Rows pair,
                                               Rows products)
{
  columns -= columns % WIDTH;
  for (ptrdiff_t start = 0; start < columns; start += CHUNK_COLUMNS) {
    for (ptrdiff_t first = 0; first < rows.count; first += GROUP_ROWS) {
      Double4 sums[2 * GROUP_ROWS] = {{0}}; /* of row k / 2 with the pair's vector k % 2 */

      for (ptrdiff_t c = start; c < MIN(start + CHUNK_COLUMNS, columns); c += WIDTH) {
        PrefetchGroup(rows, first, c);
        UNROLLED
        for (int k = 0; k < 2 * GROUP_ROWS; k++)
          sums[k] += AT4(RowOrLast(rows, first + k / 2), c) * AT4(Row(pair, k % 2), c);
      }
      UNROLLED
      for (int k = 0; k < 2 * GROUP_ROWS; k++)
        if (first + k / 2 < rows.count)
          Row(products, first + k / 2)[k % 2] += sums[k][0] + sums[k][1] + sums[k][2] + sums[k][3];
    }
  }
  return columns;
}

/* pair -= weightsᵀ·rows, where the pair is not among the rows. */
SKEWSVD_PUBLIC AVX2 ptrdiff_t skewsvd_subtract_from_pair(ptrdiff_t columns, Rows rows, Rows pair,
                                                         Rows weights)
{
  columns -= columns % WIDTH;
  for (ptrdiff_t start = 0; start < columns; start += CHUNK_COLUMNS) {
    for (ptrdiff_t first = 0; first < rows.count; first += GROUP_ROWS) {
      double factors[2 * GROUP_ROWS]; /* of row k / 2 for the pair's vector k % 2 */

      UNROLLED
      for (int k = 0; k < 2 * GROUP_ROWS; k++)
        factors[k] = first + k / 2 < rows.count ? Row(weights, first + k / 2)[k % 2] : 0;
      for (ptrdiff_t c = start; c < MIN(start + CHUNK_COLUMNS, columns); c += WIDTH) {
        Double4 sums[2] = {{0}};

        PrefetchGroup(rows, first, c);
        UNROLLED
        for (int k = 0; k < 2 * GROUP_ROWS; k++)
          sums[k % 2] += factors[k] * AT4(RowOrLast(rows, first + k / 2), c);
        AT4(Row(pair, 0), c) -= sums[0];
        AT4(Row(pair, 1), c) -= sums[1];
      }
    }
  }
  return columns;
}

#endif
