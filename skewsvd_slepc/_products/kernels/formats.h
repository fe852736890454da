/* The packed formats. formats.py mirrors these structures, and owns all their memory. */
#include <stddef.h>
#include <stdint.h>

#define PUBLIC __attribute__((visibility("default")))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));
#define AT(array, k) (*(Lanes *)((array) + (k)))

enum { SLICE = 32, GROUP = 16, TILE_ROWS = 65536, TILE_COLUMNS = 8192 };

/* Compressed rows, with ascending columns. `mirrored` is 0, or the sign with which the lower triangle
   mirrors the upper one; only the entries above the diagonal are read then. */
typedef struct {
  ptrdiff_t      rows, columns, wide, stride, mirrored; /* wide: 64-bit indices; stride: of the values */
  const void    *starts, *indices;
  const double  *values;
  const int64_t *renumbered; /* the columns' new numbers, or NULL */
  const int64_t *chosen;     /* if not NULL, the rows to take, less their zeros; the rest are empty */
  ptrdiff_t      chosen_count;
} Csr;

/* Entries (row + k, column + k) for k < length, with the values factor, or factor·pool[at + k]. */
typedef struct {
  int32_t row, column, length, varies;
  int64_t at;
  double  factor;
} Run;

/* What runs of one diagonal give to one slice: a bit for each row, and values for all or none. */
typedef struct {
  const double *values;
  double        factor;
  int32_t       offset;
  uint32_t      rows;
} Term;

/* The entries from `first` to the next tile's, whose 16-bit indices count from this corner. */
typedef struct {
  int64_t row, column, first;
} Tile;

typedef struct {
  ptrdiff_t       rows, columns, mirrored, path; /* path: 0 portable, 1 AVX2, 2 AVX-512 */
  ptrdiff_t       lag, depth;           /* slices that cover the bandwidth; steps that fit the cache */
  const double   *pool;
  const int64_t  *first_term; /* of each slice; NULL unless the format is that of runs */
  const Term     *terms;
  ptrdiff_t       tile_count;
  const Tile     *tiles;
  const uint16_t *places; /* row and column of each entry */
  /* A band: the rows of each group take turns, padded with zeros to the longest. */
  const int64_t *first_entry; /* of each group; NULL unless the format is this one */
  const int16_t *offsets;     /* of each entry's column from its group's first row */
} Packed;
