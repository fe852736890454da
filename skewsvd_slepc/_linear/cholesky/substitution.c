/* The triangular solves with a factor in the layout of supernodes.h.

   Each supernode's entries of the vector are gathered into a `front`, which has room for the rows
   of any one in whole tiles. */
#include <string.h>

#include "supernodes.h"

/* The forward solve prefetches so many tiles ahead. Twice as many were 4% slower on a solid, and
   so was any prefetching in the backward solve. */
enum { AHEAD = 16 };

INLINE void Gather(const Supernode *node, const double *x, double *front)
{
  AT4(front, (node->height - 1) / TILE * TILE) = (Double4){0};
  for (int64_t i = 0; i < node->height; i++) front[i] = x[node->rows[i]];
}

INLINE void Prefetch(const double *tile, ptrdiff_t stream)
{
  UNROLLED
  for (int j = 0; j < TILE; j++) __builtin_prefetch(tile + j * stream + AHEAD * TILE);
}

/* Entry (i, j) of the tile at hand, and its column j. */
#define ENTRY(i, j) tile[(j) * stream + (i)]
#define COLUMN(j)   AT4(tile, (j) * stream)

/* Sets x = L⁻¹·x on the factor's columns, and takes their share from the rows beyond them. */
INLINE void Forward(const Factor *factor, double *x, double *front)
{
  const ptrdiff_t stream = factor->stream;

  for (int64_t k = 0; k < factor->supernodes; k++) {
    const Supernode node = SupernodeOf(factor, k);
    const double   *tile = node.tiles;

    Gather(&node, x, front);
    for (int64_t left = 0; left < node.width; left += TILE) {
      double y[TILE];

      Prefetch(tile, stream);
      UNROLLED
      for (int i = 0; i < TILE; i++) {
        y[i] = front[left + i];
        UNROLLED
        for (int j = 0; j < i; j++) y[i] -= ENTRY(i, j) * y[j];
        y[i] *= ENTRY(i, i);
      }
      AT4(front, left) = (Double4){y[0], y[1], y[2], y[3]};
      tile += TILE;
      for (int64_t top = left + TILE; top < node.height; top += TILE, tile += TILE) {
        Double4 rest = AT4(front, top);

        Prefetch(tile, stream);
        UNROLLED
        for (int j = 0; j < TILE; j++) rest -= COLUMN(j) * y[j];
        AT4(front, top) = rest;
      }
    }
    for (int64_t i = 0; i < node.height; i++) x[node.rows[i]] = front[i];
  }
}

/* Sets x = L⁻ᵀ·x on the factor's columns, given the solution on the rows beyond them. */
INLINE void Backward(const Factor *factor, double *x, double *front)
{
  const ptrdiff_t stream = factor->stream;

  for (int64_t k = factor->supernodes - 1; k >= 0; k--) {
    const Supernode node = SupernodeOf(factor, k);
    const double   *tile = node.end;

    Gather(&node, x, front);
    for (int64_t left = (node.width - 1) / TILE * TILE; left >= 0; left -= TILE) {
      Double4 sums[TILE] = {{0}};
      double  y[TILE];

      for (int64_t top = (node.height - 1) / TILE * TILE; top > left; top -= TILE) {
        tile -= TILE;
        UNROLLED
        for (int j = 0; j < TILE; j++) sums[j] += COLUMN(j) * AT4(front, top);
      }
      tile -= TILE;
      UNROLLED
      for (int j = TILE - 1; j >= 0; j--) {
        y[j] = front[left + j] - ((sums[j][0] + sums[j][2]) + (sums[j][1] + sums[j][3]));
        UNROLLED
        for (int i = TILE - 1; i > j; i--) y[j] -= ENTRY(i, j) * y[i];
        y[j] *= ENTRY(j, j);
      }
      AT4(front, left) = (Double4){y[0], y[1], y[2], y[3]};
    }
    memcpy(x + factor->first_columns[k], front, node.width * sizeof(double));
  }
}

static void SubstitutePortable(const Factor *factor, double *x, double *front, int backward)
{
  if (backward) Backward(factor, x, front);
  else Forward(factor, x, front);
}

#if defined(HAVE_X86_PATHS)
AVX2 static void SubstituteAvx2(const Factor *factor, double *x, double *front, int backward)
{
  if (backward) Backward(factor, x, front);
  else Forward(factor, x, front);
}
#endif

/* Solves with L or with its transpose, on a path no wider than the one given. */
SKEWSVD_PUBLIC void skewsvd_substitute(const Factor *factor, double *x, double *front, int backward,
                                       Path widest)
{
#if defined(HAVE_X86_PATHS)
  if (MIN(widest, WidestPath()) >= PATH_AVX2) {
    SubstituteAvx2(factor, x, front, backward);
    return;
  }
#endif
  (void)widest;
  SubstitutePortable(factor, x, front, backward);
}
