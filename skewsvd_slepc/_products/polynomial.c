/* The odd polynomial first·∏ₖ(I + factors[k]·A²)·A of a packed matrix, as a compiled operator.
   With factors it is the Chebyshev filter, and without any it is a multiple of A. */
#include "compiled.h"
#include "kernels/formats.h"

/* Mirrors PackedPolynomial in compiled.py. */
typedef struct {
  Compiled base;
  /* The rows of A that give the vectors at even places, and those for odd places. They are the two
     halves of a bipartite matrix, and otherwise both all of A. */
  const Packed *rows[2];
  double       *work;
  const double *factors;
  ptrdiff_t     count;
  double        first;
} PackedPolynomial;

/* Sets y += beta·z, unless z is NULL, and returns ‖y‖². There are two vectors of partial sums, so
   that an addition need not wait for the one before. */
INLINE double AddAndSquare(ptrdiff_t rows, double *y, const double *z, double beta)
{
  Double4   squares[2] = {{0}};
  ptrdiff_t k = 0;

  for (; k + 8 <= rows; k += 8) {
    UNROLLED
    for (int half = 0; half < 2; half++) {
      if (z) AT4(y, k + 4 * half) += beta * AT4(z, k + 4 * half);
      squares[half] += AT4(y, k + 4 * half) * AT4(y, k + 4 * half);
    }
  }
  for (; k < rows; k++) {
    if (z) y[k] += beta * z[k];
    squares[0][0] += y[k] * y[k];
  }
  squares[0] += squares[1];
  return squares[0][0] + squares[0][1] + squares[0][2] + squares[0][3];
}

SKEWSVD_PUBLIC double skewsvd_apply_polynomial(Compiled *base, ptrdiff_t place, const double *x,
                                               double *y, const double *z, double beta)
{
  const PackedPolynomial *map = (PackedPolynomial *)base;
  const Packed           *outer = map->rows[place % 2], *inner = map->rows[1 - place % 2];

  if (!map->count) {
    double square = skewsvd_multiply(outer, x, y, map->first, z, beta);

    return square == NO_SQUARE ? AddAndSquare(outer->rows, y, NULL, 0) : square;
  }
  skewsvd_multiply(outer, x, y, map->first, NULL, 0);
  skewsvd_polynomial(outer, inner, y, map->work, 1, map->factors, map->count);
  return AddAndSquare(outer->rows, y, z, beta);
}
