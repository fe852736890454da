/* The packed formats of a sparse block, and what a kernel for one must do. docs/kernels.md gives
   an overview. formats.py mirrors the constants and structures, and block.py owns their memory. */
#ifndef SKEWSVD_FORMATS_H
#define SKEWSVD_FORMATS_H

#include "../../_vectors/simd.h"

typedef enum {
  FORMAT_DIAGONAL,
  FORMAT_ELLPACK,
  FORMAT_GENERAL_TILES,
  FORMAT_SYMMETRIC_TILES,
  FORMAT_SKEW_TILES,
  FORMAT_COUNT
} Format;

/* Sliced diagonal storage (DIA). The rows are cut into slices, and each slice lists its segments
   of diagonals. No column indices are stored, and no values for a constant diagonal. With a
   symmetry, a segment and its mirror image point to the same values. */

/* A slice has a row for each bit of a segment's mask. Its sums take 8 of AVX2's 16 registers. */
enum { DIAGONAL_SLICE = 32 };

/* In the slice that begins at row `top`, A[top + k, top + k + offset] = factor·values[k] for each
   bit k of the mask. For any other k, that column and values[k] may not exist. */
typedef struct {
  const double *values; /* NULL stands for all ones */
  double        factor;
  int32_t       offset;
  uint32_t      mask;
} Segment;

typedef struct {
  const int64_t *starts; /* each slice's first segment, and then the number of all */
  const Segment *segments;
} DiagonalStorage;

/* Sliced ELLPACK (SELL). The rows of a slice are padded with zeros to the length of its longest,
   and interleaved: entry j of its row k is at starts[slice] + j·ELLPACK_SLICE + k. It holds both
   triangles of a symmetric matrix, without the diagonal. */

/* This gives four independent sums with AVX2, so that an addition need not wait for the one
   before. A taller slice would need more padding. */
enum { ELLPACK_SLICE = 16 };

typedef struct {
  const int64_t *starts;  /* each slice's first entry, and then the number of all */
  const int16_t *offsets; /* each entry's column, less the first row of its slice */
  const double  *values;
} EllpackStorage;

/* Tiles: coordinate storage (COO) in cache blocks. Within a tile the entries are sorted by rows.
   With a symmetry only the upper triangle is stored, and each entry serves both its places. */
enum {
  /* The rows are met in order and need no cache, so a tile has as many as 16 bits can number. */
  TILE_ROWS = 65536,
  /* The columns are met in no order. Their 64 KiB of x, and as many of y with a symmetry, must
     stay in the level-2 cache while those of the next tile are prefetched. */
  TILE_COLUMNS = 8192,
};

/* A tile has the entries from `first` up to the next tile's first. */
typedef struct {
  int64_t row, column; /* its upper left corner */
  int64_t first;
} Tile;

typedef struct {
  ptrdiff_t       count;       /* of the tiles that are not empty */
  const Tile     *tiles;       /* those, and one more that marks the end */
  const uint16_t *coordinates; /* each entry's row and column, counted from its tile's corner */
  const double   *values;
} TileStorage;

typedef struct {
  ptrdiff_t format; /* a Format, which tells the member of the union */
  ptrdiff_t path;   /* a Path that has a kernel for this format */
  ptrdiff_t rows, columns;
  ptrdiff_t symmetry; /* as in Csr */
  /* For the matrix-powers kernel in powers.c: the rows of a block, and how many pairs of products
     share one pass over the matrix. */
  ptrdiff_t block_rows, pairs_per_pass;
  union {
    DiagonalStorage diagonal;
    EllpackStorage  ellpack;
    TileStorage     tiled;
  };
} Packed;

/* Of y = alpha·A·x + beta·z. z may be y itself, or NULL for none. x must not overlap y. */
typedef struct {
  const double *x, *z;
  double       *y, alpha, beta;
  double       *iterate; /* unless it is NULL, iterate -= alpha·x too, for Richardson's iteration */
} Operands;

/* A kernel computes the rows first, ..., end - 1 of y. Each bound is a multiple of ROW_ALIGNMENT or
   the number of rows, so that no slice is cut. It returns the sum of the squares of what it wrote,
   or NO_SQUARE if that would take another pass. Kernels for tiles always compute all the rows. */
typedef double Kernel(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands);

enum { ROW_ALIGNMENT = 32, NO_SQUARE = -1 };
_Static_assert(ROW_ALIGNMENT % DIAGONAL_SLICE == 0 && ROW_ALIGNMENT % ELLPACK_SLICE == 0,
               "a range of rows must hold whole slices");

/* Only the table in dispatch.c calls these. */
Kernel DiagonalPortable, DiagonalAvx2, DiagonalAvx512;
Kernel EllpackPortable, EllpackAvx2;
Kernel GeneralTilesPortable, SymmetricTilesPortable, SkewTilesPortable, SkewTilesAvx2;

/* dispatch.c */
Kernel MultiplyRows;

SKEWSVD_PUBLIC double skewsvd_multiply(const Packed *matrix, const double *x, double *y,
                                       double alpha, const double *z, double beta);

/* powers.c */
SKEWSVD_PUBLIC void skewsvd_polynomial(const Packed *outer, const Packed *inner, double *y,
                                       double *work, double scale, const double *factors,
                                       ptrdiff_t count);

#endif
