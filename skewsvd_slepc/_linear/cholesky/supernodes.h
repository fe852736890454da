/* The layout of a supernodal Cholesky factor L, which fronts.c writes and substitution.c reads.

   A supernode is cut into tiles of 4 × 4 entries, of which those above the diagonal are left out.
   They are stored in the order of the forward solve: by panels of four columns, and downwards in
   each. The backward solve reads them in reverse. A diagonal tile holds its pivots' reciprocals.
   What a tile has beyond the supernode's rows and columns is filled as in the identity matrix.

   A small supernode has each tile in one piece, by columns. A large one has four arrays, one for
   each column of its tiles, since the processor fetches four streams a third faster than one. */
#ifndef SKEWSVD_SUPERNODES_H
#define SKEWSVD_SUPERNODES_H

#include "../../_vectors/simd.h"

enum { TILE = 4 };
enum { LEAST_STREAMED = 128 }; /* tiles; at 1,024 a membrane's solves were 5% slower */

/* Mirrors _Factor in supernodes.py. The first arrays are those of Structure in cholmod.py. */
typedef struct {
  int64_t        supernodes;
  const int64_t *first_columns, *row_starts, *rows;
  const int64_t *tile_starts; /* how many tiles come before each supernode */
  double        *tiles;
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

INLINE int64_t InWholeTiles(int64_t count)
{
  return (count + TILE - 1) / TILE * TILE;
}

#endif
