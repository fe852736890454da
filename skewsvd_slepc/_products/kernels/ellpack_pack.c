/* From the compressed rows of a symmetric matrix to sliced ELLPACK. Both triangles are read, and
   the diagonal is left out. */
#include "csr.h"
#include "formats.h"

/* Sets `starts`, which has a number for each slice and one more, and returns the bandwidth. Given
   `offsets` and `values`, it copies the entries too. Both must be all zero, for the padding. */
SKEWSVD_PUBLIC ptrdiff_t skewsvd_pack_ellpack(const Csr *matrix, int64_t *starts, int16_t *offsets,
                                              double *values)
{
  int64_t bandwidth = 0;

  starts[0] = 0;
  for (int64_t top = 0; top < matrix->rows; top += ELLPACK_SLICE) {
    int64_t start = starts[top / ELLPACK_SLICE], longest = 0;

    for (int64_t row = top; row < MIN(top + ELLPACK_SLICE, matrix->rows); row++) {
      CsrRange range = CsrWholeRow(matrix, row);
      int64_t  length = 0;

      for (int64_t entry = range.first; entry < range.end; entry++) {
        int64_t column = CsrColumn(matrix, entry), at = start + length * ELLPACK_SLICE + row - top;

        if (column == row) continue;
        if (offsets) {
          offsets[at] = (int16_t)(column - top);
          values[at] = CsrValue(matrix, entry);
        }
        bandwidth = MAX(bandwidth, MAX(column - row, row - column));
        length++;
      }
      longest = MAX(longest, length);
    }
    starts[top / ELLPACK_SLICE + 1] = start + longest * ELLPACK_SLICE;
  }
  return bandwidth;
}
