/* The layout of a supernodal Cholesky factor L, which fronts.c writes and substitution.c reads.

   A supernode is cut into tiles of 4 × 4 entries, of which those above the diagonal are left out.
   They are stored in the order of the forward solve: four columns at a time, and downwards in
   those. The backward solve reads them in reverse. A diagonal tile holds its pivots' reciprocals.
   What a tile has beyond the supernode's rows and columns is filled as in the identity matrix.

   The factor is four arrays, or *streams*, one for each column of all its tiles. A solve is bound
   by the memory, and the processor fetches four streams a fifth faster than one. */
#ifndef SKEWSVD_SUPERNODES_H
#define SKEWSVD_SUPERNODES_H

#include "../../_vectors/simd.h"

enum { TILE = 4 };

/* Mirrors _Factor in supernodes.py. The first arrays are those of Structure in cholmod.py. */
typedef struct {
  int64_t        supernodes;
  const int64_t *first_columns, *row_starts;
  const int32_t *rows;
  const int64_t *tile_starts; /* how many tiles come before each supernode */
  double        *tiles;
  int64_t        stream; /* the distance from one stream to the next */
} Factor;

typedef struct {
  int64_t        width, height;
  const int32_t *rows;
  double        *tiles, *end; /* in the first stream */
} Supernode;

INLINE Supernode SupernodeOf(const Factor *factor, int64_t k)
{
  return (Supernode){.width = factor->first_columns[k + 1] - factor->first_columns[k],
                     .height = factor->row_starts[k + 1] - factor->row_starts[k],
                     .rows = factor->rows + factor->row_starts[k],
                     .tiles = factor->tiles + TILE * factor->tile_starts[k],
                     .end = factor->tiles + TILE * factor->tile_starts[k + 1]};
}

INLINE int64_t InWholeTiles(int64_t count)
{
  return (count + TILE - 1) / TILE * TILE;
}

#endif
