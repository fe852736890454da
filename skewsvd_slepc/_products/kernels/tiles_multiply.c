/* y = alpha·A·x + beta·z in tiles.

   y is set to beta·z, and then each entry a at (i, j) adds alpha·a·x[j] to y[i]. With a symmetry
   it also adds ±alpha·a·x[i] to y[j]. No row is final before the last tile, so these kernels take
   no range of rows and give no norm. Their arithmetic is scalar. */
#include <string.h>

#include "formats.h"

/* None of these numbers changes a result. They are not derived. */
enum {
  /* Each array of entries is prefetched 1 KiB ahead, to cover the memory's latency. */
  PREFETCH_VALUES = 128,
  PREFETCH_COORDINATES = 512,
  /* The cache lines of the next tile's columns that each round asks for. At this rate a tile with
     an entry for each column prefetches all of them. */
  PREFETCH_LINES = 2,
};

/* The parts of x and y that a tile's rows and columns meet. */
typedef struct {
  const double *x_rows, *x_columns;
  double       *y_rows, *y_columns;
} TileVectors;

INLINE void AddEntry(TileVectors vectors, const uint16_t *coordinates, double value, int symmetry)
{
  size_t row = coordinates[0], column = coordinates[1];

  vectors.y_rows[row] += value * vectors.x_columns[column];
  if (symmetry < 0) vectors.y_columns[column] -= value * vectors.x_rows[row];
  if (symmetry > 0) vectors.y_columns[column] += value * vectors.x_rows[row];
}

/* y += alpha·A·x. Consecutive entries of a row would each wait for the sum before. So a tile's
   entries are split into two streams, which take turns. A round does one cache line of values from
   each, and the second stream ends with what is left over. */
INLINE void AddTiles(const Packed *matrix, const double *x, double *y, double alpha, int symmetry)
{
  const TileStorage *storage = &matrix->tiled;

  for (const Tile *tile = storage->tiles; tile < storage->tiles + storage->count; tile++) {
    /* Without a symmetry there is no mirror image, and its corner may lie outside x and y. */
    TileVectors vectors = {
        .x_rows = x + (symmetry ? tile->row : 0),
        .x_columns = x + tile->column,
        .y_rows = y + tile->row,
        .y_columns = y + (symmetry ? tile->column : 0),
    };
    int64_t       size = tile[1].first - tile->first, half = size / (2 * CACHE_LINE) * CACHE_LINE;
    int64_t       ahead = tile[1].column, ahead_end = MIN(ahead + TILE_COLUMNS, matrix->columns);
    const double *values[2] = {storage->values + tile->first, storage->values + tile->first + half};
    const uint16_t *coordinates[2] = {storage->coordinates + 2 * tile->first,
                                      storage->coordinates + 2 * (tile->first + half)};

    for (const double *middle = values[1]; values[0] < middle;) {
      /* The next tile's columns are met in no order, which the hardware cannot foresee. */
      for (int k = 0; k < PREFETCH_LINES && ahead < ahead_end; k++, ahead += CACHE_LINE) {
        __builtin_prefetch(x + ahead, 0, 2);               /* to be read, into the level-2 cache */
        if (symmetry) __builtin_prefetch(y + ahead, 1, 2); /* to be written */
      }
      UNROLLED
      for (int k = 0; k < 2 * CACHE_LINE; k++) {
        int stream = k % 2, at = k / 2;

        AddEntry(vectors, coordinates[stream] + 2 * at, alpha * values[stream][at], symmetry);
      }
      UNROLLED
      for (int stream = 0; stream < 2; stream++) {
        values[stream] += CACHE_LINE;
        coordinates[stream] += 2 * CACHE_LINE;
        __builtin_prefetch(values[stream] + PREFETCH_VALUES);
        __builtin_prefetch(coordinates[stream] + PREFETCH_COORDINATES);
      }
    }
    for (int64_t at = 0; at < size - 2 * half; at++)
      AddEntry(vectors, coordinates[1] + 2 * at, alpha * values[1][at], symmetry);
  }
}

/* y = beta·z, or zero if there is no z. */
static void Initialize(ptrdiff_t rows, double *y, const double *z, double beta)
{
  if (!z) {
    memset(y, 0, (size_t)rows * sizeof *y);
  } else if (z != y || beta != 1) {
    ptrdiff_t k = 0;

    for (; k + 4 <= rows; k += 4) AT4(y, k) = beta * AT4(z, k);
    for (; k < rows; k++) y[k] = beta * z[k];
  }
}

double GeneralTilesPortable(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands)
{
  (void)first, (void)end;
  Initialize(matrix->rows, operands.y, operands.z, operands.beta);
  AddTiles(matrix, operands.x, operands.y, operands.alpha, 0);
  return NO_SQUARE;
}

double SymmetricTilesPortable(const Packed *matrix, ptrdiff_t first, ptrdiff_t end,
                              Operands operands)
{
  (void)first, (void)end;
  Initialize(matrix->rows, operands.y, operands.z, operands.beta);
  AddTiles(matrix, operands.x, operands.y, operands.alpha, 1);
  return NO_SQUARE;
}

double SkewTilesPortable(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands)
{
  (void)first, (void)end;
  Initialize(matrix->rows, operands.y, operands.z, operands.beta);
  AddTiles(matrix, operands.x, operands.y, operands.alpha, -1);
  return NO_SQUARE;
}

#if defined(HAVE_X86_PATHS)
/* The loop is bound by its number of instructions. With fused multiply-adds, and a copy for the
   usual alpha = 1, it needs a third fewer. */
AVX2 double SkewTilesAvx2(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands)
{
  (void)first, (void)end;
  Initialize(matrix->rows, operands.y, operands.z, operands.beta);
  if (operands.alpha == 1) AddTiles(matrix, operands.x, operands.y, 1, -1);
  else AddTiles(matrix, operands.x, operands.y, operands.alpha, -1);
  return NO_SQUARE;
}
#endif
