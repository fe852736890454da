/* From compressed rows to tiles, by a counting sort of each TILE_ROWS rows into their tiles. The
   sort is stable, so the entries of a tile stay in the order of their rows. */
#include <string.h>

#include "csr.h"
#include "formats.h"

/* Goes through the entries of the tiles that begin at row `top`, and advances the cursor of each
   one's tile. With `values`, it also copies the entry to where that cursor stood. */
INLINE void Distribute(const Csr *matrix, int64_t top, int64_t *cursors, uint16_t *coordinates,
                       double *values)
{
  for (int64_t row = top; row < MIN(top + TILE_ROWS, matrix->rows); row++) {
    CsrRange range = CsrRow(matrix, row);

    for (int64_t entry = range.first; entry < range.end; entry++) {
      int64_t column = CsrColumn(matrix, entry), at;

      if (CsrIsDropped(matrix, entry)) continue;
      at = cursors[column / TILE_COLUMNS]++;
      if (!values) continue;
      coordinates[2 * at] = (uint16_t)(row - top);
      coordinates[2 * at + 1] = (uint16_t)(column % TILE_COLUMNS);
      values[at] = CsrValue(matrix, entry);
    }
  }
}

/* Fills the arrays of a TileStorage, and returns its count. `cursors` is room for one number for
   each tile across the matrix. */
SKEWSVD_PUBLIC ptrdiff_t skewsvd_pack_tiles(const Csr *matrix, int64_t *cursors, Tile *tiles,
                                            uint16_t *coordinates, double *values)
{
  ptrdiff_t count = 0, across = matrix->columns / TILE_COLUMNS + 1;
  int64_t   filled = 0;

  for (int64_t top = 0; top < matrix->rows; top += TILE_ROWS) {
    memset(cursors, 0, (size_t)across * sizeof *cursors);
    Distribute(matrix, top, cursors, NULL, NULL);
    for (ptrdiff_t k = 0; k < across; k++) {
      int64_t size = cursors[k];

      if (size) tiles[count++] = (Tile){top, k * TILE_COLUMNS, filled};
      cursors[k] = filled;
      filled += size;
    }
    Distribute(matrix, top, cursors, coordinates, values);
  }
  tiles[count] = (Tile){0, 0, filled};
  return count;
}
