/* From compressed rows to sliced diagonal storage, in two stages.

   The first finds the runs: the longest stretches of consecutive entries along a diagonal. The
   second cuts the runs, and with a symmetry their mirror images, at the edges of the slices. Each
   stage is called twice, first to learn how much memory Python must provide. */
#include <stdlib.h>
#include <string.h>

#include "csr.h"
#include "formats.h"

/* The entries (row + k, column + k) for k < length. Mirrors RUN in formats.py. */
typedef struct {
  int32_t row, column, length;
  int32_t varies; /* whether its values differ */
  int64_t at;     /* if they do, where they begin in the array of values; Python sets it */
  double  value;  /* the first */
} Run;

static inline int32_t Offset(const Run *run)
{
  return run->column - run->row;
}

static ptrdiff_t LongestRow(const Csr *matrix)
{
  ptrdiff_t longest = 1;

  for (int64_t row = 0; row < matrix->rows; row++) {
    CsrRange range = CsrWholeRow(matrix, row);

    longest = MAX(longest, range.end - range.first);
  }
  return longest;
}

/* Without `values`, lists the runs and returns their number, or -1 if they outnumber `room` or
   memory runs out. With it, walks the same way and copies the values of the runs that vary. */
SKEWSVD_PUBLIC ptrdiff_t skewsvd_find_runs(const Csr *matrix, Run *runs, ptrdiff_t room,
                                           double *values)
{
  ptrdiff_t count = 0, longest = LongestRow(matrix), above_count = 0;
  int64_t  *lists = malloc(2 * (size_t)longest * sizeof *lists), *above, *here;

  if (!lists) return -1;
  /* These list the runs through the row above and through this one. Both ascend by offset, as a
     row's entries do, so one merge finds the run that each entry continues. */
  above = lists;
  here = lists + longest;
  for (int64_t row = 0; row < matrix->rows && count >= 0; row++) {
    CsrRange  range = CsrRow(matrix, row);
    int64_t  *spare = above;
    ptrdiff_t here_count = 0, next = 0;

    for (int64_t entry = range.first; entry < range.end; entry++) {
      int64_t column = CsrColumn(matrix, entry), offset = column - row;
      double  value = CsrValue(matrix, entry);
      Run    *run;

      if (CsrIsDropped(matrix, entry)) continue;
      while (next < above_count && Offset(runs + above[next]) < offset) next++;
      if (next < above_count && Offset(runs + above[next]) == offset) {
        run = runs + above[next];
      } else if (count == room) {
        count = -1;
        break;
      } else {
        run = runs + count++;
        if (!values) *run = (Run){.row = (int32_t)row, .column = (int32_t)column, .value = value};
      }
      if (!values) {
        run->length++;
        run->varies |= value != run->value;
      } else if (run->varies) {
        values[run->at + row - run->row] = value;
      }
      here[here_count++] = run - runs;
    }
    above = here;
    above_count = here_count;
    here = spare;
  }
  free(lists);
  return count;
}

/* The mask of the rows first, ..., end - 1 in the slice that begins at `top`. */
static inline uint32_t Mask(int64_t first, int64_t end, int64_t top)
{
  int64_t low = MAX(first - top, 0), high = MIN(end - top, DIAGONAL_SLICE);

  return (uint32_t)((UINT64_C(1) << high) - (UINT64_C(1) << low));
}

/* The first segment from `at` to `end` with this one's offset and constant value, or else `end`. */
static inline int64_t FindAlike(const Segment *segments, int64_t at, int64_t end, Segment segment)
{
  for (; at < end; at++) {
    const Segment *other = segments + at;

    if (!other->values && other->offset == segment.offset && other->factor == segment.factor) break;
  }
  return at;
}

/* Without `segments`, adds to ends[slice] the number of runs that cross each slice. With them,
   appends each slice's segments at ends[slice]; its list begins at starts[slice]. */
static void CutRuns(const Csr *matrix, const Run *runs, ptrdiff_t count, const double *values,
                    const int64_t *starts, int64_t *ends, Segment *segments)
{
  for (int is_image = matrix->symmetry != 0; is_image >= 0; is_image--) {
    for (const Run *run = runs; run < runs + count; run++) {
      int64_t first = is_image ? run->column : run->row, end = first + run->length;
      Segment segment = {
          .factor = (run->varies ? 1 : run->value) * (is_image ? (double)matrix->symmetry : 1),
          .offset = is_image ? -Offset(run) : Offset(run),
      };

      for (int64_t slice = first / DIAGONAL_SLICE; slice * DIAGONAL_SLICE < end; slice++) {
        int64_t top = slice * DIAGONAL_SLICE, at = ends[slice];

        if (!segments) {
          ends[slice]++;
          continue;
        }
        segment.mask = Mask(first, end, top);
        segment.values = run->varies ? values + run->at + top - first : NULL;
        /* Where a constant diagonal only has a gap, one segment serves both sides of it. */
        if (!run->varies && first > top) at = FindAlike(segments, starts[slice], at, segment);
        if (at < ends[slice]) segments[at].mask |= segment.mask;
        else segments[ends[slice]++] = segment;
      }
    }
  }
}

/* Without `segments`, returns how many there may be, and sets `starts` to leave room for them.
   With them, fills them in, closes up the room that was not needed, and returns how many there are.
   `starts` and the workspace `ends` have a number for each slice, and one more. */
SKEWSVD_PUBLIC ptrdiff_t skewsvd_pack_diagonal(const Csr *matrix, const Run *runs, ptrdiff_t count,
                                               const double *values, int64_t *starts, int64_t *ends,
                                               Segment *segments)
{
  ptrdiff_t slices = (matrix->rows + DIAGONAL_SLICE - 1) / DIAGONAL_SLICE, total = 0;

  if (segments) memcpy(ends, starts, (size_t)slices * sizeof *ends);
  else memset(ends, 0, (size_t)slices * sizeof *ends);
  CutRuns(matrix, runs, count, values, starts, ends, segments);
  for (ptrdiff_t slice = 0; slice < slices; slice++) {
    int64_t size = ends[slice] - (segments ? starts[slice] : 0);

    if (segments)
      memmove(segments + total, segments + starts[slice], (size_t)size * sizeof *segments);
    starts[slice] = total;
    total += size;
  }
  starts[slices] = total;
  return total;
}
