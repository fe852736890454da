/* The triangular solves with a supernodal Cholesky factor L, and the layout that they read.

   A supernode is cut into tiles of 4 × 4 entries, of which those above the diagonal are left out.
   They are stored in the order of the forward solve: by panels of four columns, and downwards in
   each. The backward solve reads them in reverse. A diagonal tile holds its pivots' reciprocals.
   What a tile has beyond the supernode's rows and columns is filled as in the identity matrix.

   A small supernode has each tile in one piece, by columns. A large one has four arrays, one for
   each column of its tiles, since the processor fetches four streams a third faster than one. */
#include <string.h>

#include "../../_vectors/simd.h"

enum { TILE = 4 };
enum { LEAST_STREAMED = 128 }; /* tiles; shorter streams end before the processor follows them */
enum { AHEAD = 16 };           /* tiles to prefetch; 64 were 10% slower on a solid */

/* Mirrors _Factor in supernodes.py. The index arrays are those of Structure in cholmod.py. */
typedef struct {
  int64_t        supernodes;
  const int64_t *first_columns, *row_starts, *rows;
  const int64_t *tile_starts; /* how many tiles come before each supernode */
  double        *tiles;
  double        *front; /* room for the rows of any supernode, rounded up to whole tiles */
} Factor;

typedef struct {
  int64_t        width, height, tile_count;
  const int64_t *rows;
  double        *tiles;
  ptrdiff_t      next_column, next_tile; /* the distances in `tiles` */
} Supernode;

INLINE Supernode SupernodeOf(const Factor *factor, int64_t k)
{
  const int64_t count = factor->tile_starts[k + 1] - factor->tile_starts[k];
  const int     streamed = count >= LEAST_STREAMED;

  return (Supernode){.width = factor->first_columns[k + 1] - factor->first_columns[k],
                     .height = factor->row_starts[k + 1] - factor->row_starts[k],
                     .tile_count = count,
                     .rows = factor->rows + factor->row_starts[k],
                     .tiles = factor->tiles + TILE * TILE * factor->tile_starts[k],
                     .next_column = streamed ? TILE * count : TILE,
                     .next_tile = streamed ? TILE : TILE * TILE};
}

/* Writes one column of a panel's tiles, from the column `index` of the supernode's block. */
static void PackColumn(const Supernode *node, const double *block, int64_t index, double *out)
{
  const double *column = block + index * node->height;
  const int64_t top = index - index % TILE;

  for (int64_t first = top; first < node->height; first += TILE, out += node->next_tile) {
    if (index < node->width && first > top && first + TILE <= node->height) {
      AT4(out, 0) = AT4(column, first);
      continue;
    }
    for (int64_t row = first; row < first + TILE; row++) {
      if (index >= node->width) out[row - first] = row == index;
      else if (row < index || row >= node->height) out[row - first] = 0;
      else out[row - first] = row == index ? 1 / column[row] : column[row];
    }
  }
}

/* Packs CHOLMOD's blocks. The tiles may overwrite them, provided that those of each supernode end
   before the next block begins. `spare` has room for the tiles of any one supernode. */
SKEWSVD_PUBLIC void skewsvd_pack_supernodes(const Factor *factor, const int64_t *value_starts,
                                            const double *values, double *spare)
{
  for (int64_t k = 0; k < factor->supernodes; k++) {
    const Supernode node = SupernodeOf(factor, k);
    double         *panel = spare;

    for (int64_t left = 0; left < node.width; left += TILE) {
      for (int j = 0; j < TILE; j++)
        PackColumn(&node, values + value_starts[k], left + j, panel + j * node.next_column);
      panel += (node.height - left + TILE - 1) / TILE * node.next_tile;
    }
    memcpy(node.tiles, spare, TILE * TILE * node.tile_count * sizeof(double));
  }
}

INLINE void Gather(const Supernode *node, const double *x, double *front)
{
  AT4(front, (node->height - 1) / TILE * TILE) = (Double4){0};
  for (int64_t i = 0; i < node->height; i++) front[i] = x[node->rows[i]];
}

INLINE void Prefetch(const double *tile, ptrdiff_t next_column)
{
  UNROLLED
  for (int j = 0; j < TILE; j++) __builtin_prefetch(tile + j * next_column);
}

/* Entry (i, j) of the tile at hand, and its column j. */
#define ENTRY(i, j) tile[(j) * node.next_column + (i)]
#define COLUMN(j)   AT4(tile, (j) * node.next_column)

/* Sets x = L⁻¹·x on the factor's columns, and takes their share from the rows beyond them. */
INLINE void Forward(const Factor *factor, double *x)
{
  double *front = factor->front;

  for (int64_t k = 0; k < factor->supernodes; k++) {
    const Supernode node = SupernodeOf(factor, k);
    const double   *tile = node.tiles;

    Gather(&node, x, front);
    for (int64_t left = 0; left < node.width; left += TILE) {
      double y[TILE];

      Prefetch(tile + AHEAD * node.next_tile, node.next_column);
      UNROLLED
      for (int i = 0; i < TILE; i++) {
        y[i] = front[left + i];
        UNROLLED
        for (int j = 0; j < i; j++) y[i] -= ENTRY(i, j) * y[j];
        y[i] *= ENTRY(i, i);
      }
      AT4(front, left) = (Double4){y[0], y[1], y[2], y[3]};
      tile += node.next_tile;
      for (int64_t top = left + TILE; top < node.height; top += TILE, tile += node.next_tile) {
        Double4 rest = AT4(front, top);

        Prefetch(tile + AHEAD * node.next_tile, node.next_column);
        UNROLLED
        for (int j = 0; j < TILE; j++) rest -= COLUMN(j) * y[j];
        AT4(front, top) = rest;
      }
    }
    for (int64_t i = 0; i < node.height; i++) x[node.rows[i]] = front[i];
  }
}

/* Sets x = L⁻ᵀ·x on the factor's columns, given the solution on the rows beyond them. */
INLINE void Backward(const Factor *factor, double *x)
{
  double *front = factor->front;

  for (int64_t k = factor->supernodes - 1; k >= 0; k--) {
    const Supernode node = SupernodeOf(factor, k);
    const double   *tile = node.tiles + node.tile_count * node.next_tile;

    Gather(&node, x, front);
    for (int64_t left = (node.width - 1) / TILE * TILE; left >= 0; left -= TILE) {
      Double4 sums[TILE] = {{0}};
      double  y[TILE];

      for (int64_t top = (node.height - 1) / TILE * TILE; top > left; top -= TILE) {
        tile -= node.next_tile;
        Prefetch(tile - AHEAD * node.next_tile, node.next_column);
        UNROLLED
        for (int j = 0; j < TILE; j++) sums[j] += COLUMN(j) * AT4(front, top);
      }
      tile -= node.next_tile;
      Prefetch(tile - AHEAD * node.next_tile, node.next_column);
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

static void SubstitutePortable(const Factor *factor, double *x, int backward)
{
  if (backward) Backward(factor, x);
  else Forward(factor, x);
}

#if defined(HAVE_X86_PATHS)
AVX2 static void SubstituteAvx2(const Factor *factor, double *x, int backward)
{
  if (backward) Backward(factor, x);
  else Forward(factor, x);
}
#endif

/* Solves with L or with its transpose, on a path no wider than the one given. */
SKEWSVD_PUBLIC void skewsvd_substitute(const Factor *factor, double *x, int backward, Path widest)
{
#if defined(HAVE_X86_PATHS)
  if (MIN(widest, WidestPath()) >= PATH_AVX2) {
    SubstituteAvx2(factor, x, backward);
    return;
  }
#endif
  (void)widest;
  SubstitutePortable(factor, x, backward);
}
