/* From compressed rows to runs along diagonals, or to tiles. */
#include <stdlib.h>
#include <string.h>

#include "formats.h"

static inline int64_t Read(const Csr *matrix, const void *array, int64_t at)
{
  return matrix->wide ? ((const int64_t *)array)[at] : ((const int32_t *)array)[at];
}

static inline int64_t Column(const Csr *matrix, int64_t entry)
{
  int64_t column = Read(matrix, matrix->indices, entry);

  return matrix->renumbered ? matrix->renumbered[column] : column;
}

typedef struct {
  int64_t first, end;
} Span;

static inline Span WholeRow(const Csr *matrix, int64_t row)
{
  int64_t source;

  if (matrix->chosen && row >= matrix->chosen_count) return (Span){0, 0};
  source = matrix->chosen ? matrix->chosen[row] : row;
  return (Span){Read(matrix, matrix->starts, source), Read(matrix, matrix->starts, source + 1)};
}

/* The entries of a row that are read. */
static inline Span Row(const Csr *matrix, int64_t row)
{
  Span span = WholeRow(matrix, row);

  while (matrix->mirrored && span.first < span.end && Column(matrix, span.first) <= row) span.first++;
  return span;
}

/* A stored zero may join two rows of one colour. */
static inline int IsSkipped(const Csr *matrix, int64_t entry)
{
  return matrix->chosen && matrix->values[entry * matrix->stride] == 0;
}

/* Marks each row with twice its connected piece's number plus its colour, by breadth-first search.
   Returns the number of pieces, or -1 if an entry joins two rows of one colour. */
PUBLIC ptrdiff_t skewsvd_colour(const Csr *matrix, int64_t *marks, int64_t *queue)
{
  ptrdiff_t pieces = 0;

  memset(marks, -1, (size_t)matrix->rows * sizeof *marks);
  for (int64_t seed = 0; seed < matrix->rows; seed++) {
    ptrdiff_t next = 0, queued = 0;

    if (marks[seed] >= 0) continue;
    marks[queue[queued++] = seed] = 2 * pieces++;
    while (next < queued) {
      int64_t row = queue[next++], opposite = marks[row] ^ 1;
      Span    span = Row(matrix, row);

      for (int64_t entry = span.first; entry < span.end; entry++) {
        int64_t column = Column(matrix, entry);

        if (matrix->values[entry * matrix->stride] == 0) continue;
        if (marks[column] < 0) marks[queue[queued++] = column] = opposite;
        else if (marks[column] != opposite) return -1;
      }
    }
  }
  return pieces;
}

/* Without a pool, lists the runs and returns their number, or -1 once they outnumber `room`.
   With one, walks the same way and copies the values that vary. */
PUBLIC ptrdiff_t skewsvd_find_runs(const Csr *matrix, Run *runs, ptrdiff_t room, double *pool)
{
  ptrdiff_t count = 0, longest = 1, above_count = 0;
  int64_t  *both, *above, *here;

  for (int64_t row = 0; row < matrix->rows; row++) {
    Span span = WholeRow(matrix, row);

    longest = MAX(longest, span.end - span.first);
  }
  if (!(both = malloc(2 * (size_t)longest * sizeof *both))) return -1;
  above = both, here = both + longest; /* the runs that pass through the last row, and this one */
  for (int64_t row = 0; row < matrix->rows && count >= 0; row++) {
    Span      span  = Row(matrix, row);
    int64_t  *spare = above;
    ptrdiff_t here_count = 0, next = 0;

    for (int64_t entry = span.first; entry < span.end; entry++) {
      int64_t offset = Column(matrix, entry) - row;
      double  value  = matrix->values[entry * matrix->stride];
      Run    *run;

      if (IsSkipped(matrix, entry)) continue;
      while (next < above_count && runs[above[next]].column - runs[above[next]].row < offset) next++;
      if (next < above_count && runs[above[next]].column - runs[above[next]].row == offset) run = runs + above[next];
      else if (count == room) {
        count = -1;
        break;
      } else {
        run = runs + count++;
        if (!pool) *run = (Run){(int32_t)row, (int32_t)(row + offset), 0, 0, 0, value};
      }
      if (!pool) run->length++, run->varies |= value != run->factor;
      else if (run->varies) pool[run->at + row - run->row] = value;
      here[here_count++] = run - runs;
    }
    above = here, here = spare, above_count = here_count;
  }
  free(both);
  return count;
}

/* Without `terms`, counts each slice's pieces of the runs, and of their mirror images, into `ends`.
   With them, puts those in place from ends[slice] on; a slice's terms begin at firsts[slice]. */
static void Cut(const Csr *matrix, const Run *runs, ptrdiff_t count, const double *pool, const int64_t *firsts, int64_t *ends, Term *terms)
{
  for (int image = matrix->mirrored != 0; image >= 0; image--) {
    for (const Run *run = runs; run < runs + count; run++) {
      int64_t row = image ? run->column : run->row, end = row + run->length;
      Term    term = {NULL, (run->varies ? 1 : run->factor) * (image ? (double)matrix->mirrored : 1), (run->column - run->row) * (image ? -1 : 1), 0};

      for (int64_t slice = row / SLICE, top = slice * SLICE; top < end; slice++, top += SLICE) {
        int64_t at = ends[slice];

        if (!terms) {
          ends[slice]++;
          continue;
        }
        term.rows   = (uint32_t)((UINT64_C(1) << MIN(end - top, SLICE)) - (UINT64_C(1) << (row > top ? row - top : 0)));
        term.values = run->varies ? pool + run->at + top - row : NULL;
        /* Where a constant diagonal only has a gap, one term serves both sides. */
        if (!run->varies && row > top)
          for (at = firsts[slice]; at < ends[slice] && (terms[at].values || terms[at].offset != term.offset || terms[at].factor != term.factor);) at++;
        if (at < ends[slice]) terms[at].rows |= term.rows;
        else terms[ends[slice]++] = term;
      }
    }
  }
}

/* Call it without `terms` to learn how many there may be, and then with them. Both arrays of
   numbers have one for each slice, and one more. */
PUBLIC ptrdiff_t skewsvd_make_slices(const Csr *matrix, const Run *runs, ptrdiff_t count, const double *pool, int64_t *firsts, int64_t *ends, Term *terms)
{
  ptrdiff_t slices = (matrix->rows + SLICE - 1) / SLICE, total = 0;

  if (terms) memcpy(ends, firsts, (size_t)slices * sizeof *ends);
  else memset(ends, 0, (size_t)slices * sizeof *ends);
  Cut(matrix, runs, count, pool, firsts, ends, terms);
  for (ptrdiff_t slice = 0; slice < slices; slice++) {
    int64_t size = ends[slice] - (terms ? firsts[slice] : 0);

    if (terms) memmove(terms + total, terms + firsts[slice], (size_t)size * sizeof *terms);
    firsts[slice] = total, total += size;
  }
  return firsts[slices] = total;
}

/* Sorts the entries into the tiles that are not empty, and returns their number. One more tile
   marks the end. `counts` is room for one number per tile across. */
PUBLIC ptrdiff_t skewsvd_make_tiles(const Csr *matrix, int64_t *counts, Tile *tiles, uint16_t *places, double *pool)
{
  ptrdiff_t tile_count = 0, across = matrix->columns / TILE_COLUMNS + 1;
  int64_t   filled = 0;

  for (int64_t top = 0; top < matrix->rows; top += TILE_ROWS) {
    memset(counts, 0, (size_t)across * sizeof *counts);
    for (int copying = 0; copying < 2; copying++) {
      for (int64_t row = top; row < MIN(top + TILE_ROWS, matrix->rows); row++) {
        Span span = Row(matrix, row);

        for (int64_t entry = span.first; entry < span.end; entry++) {
          int64_t column = Column(matrix, entry), at;

          if (IsSkipped(matrix, entry)) continue;
          at = counts[column / TILE_COLUMNS]++;
          if (!copying) continue;
          places[2 * at]     = (uint16_t)(row - top);
          places[2 * at + 1] = (uint16_t)(column % TILE_COLUMNS);
          pool[at]           = matrix->values[entry * matrix->stride];
        }
      }
      for (ptrdiff_t k = 0; k < across && !copying; k++) {
        int64_t size = counts[k];

        if (size) tiles[tile_count++] = (Tile){top, k * TILE_COLUMNS, filled};
        counts[k] = filled, filled += size;
      }
    }
  }
  tiles[tile_count] = (Tile){0, 0, filled};
  return tile_count;
}

/* Both triangles, less the diagonal. Without `offsets`, fills in `firsts`, which has a number for each
   group and one more, and returns the bandwidth. With them, and a `pool`, all zero, copies the entries. */
PUBLIC ptrdiff_t skewsvd_make_band(const Csr *matrix, int64_t *firsts, int16_t *offsets, double *pool)
{
  int64_t bandwidth = 0;

  firsts[0] = 0;
  for (int64_t top = 0; top < matrix->rows; top += GROUP) {
    int64_t first = firsts[top / GROUP], longest = 0;

    for (int64_t row = top; row < MIN(top + GROUP, matrix->rows); row++) {
      int64_t count = 0;

      for (int64_t entry = Read(matrix, matrix->starts, row); entry < Read(matrix, matrix->starts, row + 1); entry++) {
        int64_t column = Column(matrix, entry), at = first + count * GROUP + row - top;

        if (column == row) continue;
        if (offsets) offsets[at] = (int16_t)(column - top), pool[at] = matrix->values[entry * matrix->stride];
        bandwidth = MAX(bandwidth, MAX(column - row, row - column)), count++;
      }
      longest = MAX(longest, count);
    }
    firsts[top / GROUP + 1] = first + longest * GROUP;
  }
  return bandwidth;
}
