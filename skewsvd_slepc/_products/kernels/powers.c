/* Matrix-powers kernels: chains of products, each of which needs the result of the one before,
   with several of them in one pass over the matrix.

   The rows are cut into blocks no shorter than the bandwidth, so block b of a product reads only
   the blocks b - 1, b and b + 1 of its operand. The products of a pass advance as a wavefront:
   when the first has done block b, the second does b - 1, the third b - 2, and so on. Each finds
   its part of the matrix still in the cache. Two vectors suffice for the whole chain, since a
   product overwrites a block only after the product before it has read that block for the last
   time. The results are exactly those of one product after another.

   A matrix in tiles is a single block, so its products simply follow each other. */
#include "formats.h"

/* Does the block that begins at this row, if there is one. */
static void MultiplyBlock(const Packed *matrix, ptrdiff_t first, ptrdiff_t block_rows,
                          Operands operands)
{
  if (first < matrix->rows)
    MultiplyRows(matrix, first, MIN(first + block_rows, matrix->rows), operands);
}

/* y += factors[k]·outer·(scale·inner·y), for k = 0, ..., count - 1 in turn. The two matrices have
   equally many rows. */
SKEWSVD_PUBLIC void skewsvd_polynomial(const Packed *outer, const Packed *inner, double *y,
                                       double *work, double scale, const double *factors,
                                       ptrdiff_t count)
{
  ptrdiff_t block_rows = MAX(outer->block_rows, inner->block_rows);
  ptrdiff_t per_pass = MIN(outer->pairs_per_pass, inner->pairs_per_pass);

  for (ptrdiff_t done = 0; done < count; done += per_pass) {
    ptrdiff_t products = 2 * MIN(per_pass, count - done);
    ptrdiff_t front_end = outer->rows + (products - 1) * block_rows;

    for (ptrdiff_t front = 0; front < front_end; front += block_rows) {
      for (ptrdiff_t k = 0, first = front; k < products && first >= 0; k++, first -= block_rows) {
        if (k % 2 == 0) {
          MultiplyBlock(inner, first, block_rows, (Operands){.x = y, .y = work, .alpha = scale});
        } else {
          Operands update = {.x = work, .y = y, .alpha = factors[done + k / 2], .z = y, .beta = 1};

          MultiplyBlock(outer, first, block_rows, update);
        }
      }
    }
  }
}

/* Richardson's iteration for (I + matrix)·y = b. For each weight w in turn,

     y += w·r,    r = (1 - w)·r - w·matrix·r.

   The residual r starts in `even`. It is there after an even number of steps, and in `odd` after
   an odd number. */
SKEWSVD_PUBLIC void skewsvd_richardson(const Packed *matrix, double *y, double *even, double *odd,
                                       const double *weights, ptrdiff_t count)
{
  ptrdiff_t block_rows = matrix->block_rows, per_pass = 2 * matrix->pairs_per_pass;

  for (ptrdiff_t done = 0; done < count; done += per_pass) {
    ptrdiff_t end = MIN(done + per_pass, count);
    ptrdiff_t front_end = matrix->rows + (end - done - 1) * block_rows;

    for (ptrdiff_t front = 0; front < front_end; front += block_rows) {
      for (ptrdiff_t k = done, first = front; k < end && first >= 0; k++, first -= block_rows) {
        double  *r = k % 2 ? odd : even, *next = k % 2 ? even : odd, w = weights[k];
        Operands step = {.x = r, .y = next, .alpha = -w, .z = r, .beta = 1 - w, .iterate = y};

        MultiplyBlock(matrix, first, block_rows, step);
      }
    }
  }
}
