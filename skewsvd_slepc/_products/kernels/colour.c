/* Two-colours the graph of a block's nonzero entries by breadth-first search, to tell whether the
   block is bipartite. The pattern must be symmetric. */
#include <string.h>

#include "csr.h"

/* Marks each row with twice the number of its connected component, plus its colour. Returns the
   number of components, or -1 if an entry joins two rows of one colour. `queue` is room for one
   number per row. */
SKEWSVD_PUBLIC ptrdiff_t skewsvd_colour(const Csr *matrix, int64_t *marks, int64_t *queue)
{
  ptrdiff_t components = 0;

  memset(marks, -1, (size_t)matrix->rows * sizeof *marks);
  for (int64_t seed = 0; seed < matrix->rows; seed++) {
    ptrdiff_t next = 0, queued = 0;

    if (marks[seed] >= 0) continue;
    marks[seed] = 2 * components++;
    queue[queued++] = seed;
    while (next < queued) {
      int64_t  row = queue[next++], opposite = marks[row] ^ 1;
      CsrRange range = CsrRow(matrix, row);

      for (int64_t entry = range.first; entry < range.end; entry++) {
        int64_t column = CsrColumn(matrix, entry);

        if (CsrValue(matrix, entry) == 0) continue;
        if (marks[column] < 0) {
          marks[column] = opposite;
          queue[queued++] = column;
        } else if (marks[column] != opposite) {
          return -1;
        }
      }
    }
  }
  return components;
}
