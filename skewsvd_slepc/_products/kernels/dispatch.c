/* y = alpha·A·x + beta·z in any packed format, by a table of kernels for each format and path.

   Every format has a portable kernel. A block's path is settled when it is packed, as one that
   has a kernel. So a product is one look-up, and the view can name the path that runs. */
#include "formats.h"

#if defined(HAVE_X86_PATHS)
  #define X86(kernel) kernel
#else
  #define X86(kernel) NULL
#endif

/* clang-format off */
static const struct {
  Kernel *kernels[PATH_COUNT];
  int     updates_iterate; /* whether the kernels heed Operands.iterate */
} table[FORMAT_COUNT] = {
  /*                           portable                AVX2                AVX-512 */
  [FORMAT_DIAGONAL]        = {{DiagonalPortable,       X86(DiagonalAvx2),  X86(DiagonalAvx512)}, 0},
  [FORMAT_ELLPACK]         = {{EllpackPortable,        X86(EllpackAvx2),   NULL},                1},
  [FORMAT_GENERAL_TILES]   = {{GeneralTilesPortable,   NULL,               NULL},                0},
  [FORMAT_SYMMETRIC_TILES] = {{SymmetricTilesPortable, NULL,               NULL},                0},
  [FORMAT_SKEW_TILES]      = {{SkewTilesPortable,      X86(SkewTilesAvx2), NULL},                0},
};
/* clang-format on */

/* The widest path that this processor can run. */
SKEWSVD_PUBLIC int skewsvd_widest_path(void)
{
  return WidestPath();
}

/* The widest path, up to the given one, that has a kernel for this format. */
SKEWSVD_PUBLIC int skewsvd_choose_path(int format, int path)
{
  while (!table[format].kernels[path]) path--;
  return path;
}

double MultiplyRows(const Packed *matrix, ptrdiff_t first, ptrdiff_t end, Operands operands)
{
  double square = table[matrix->format].kernels[matrix->path](matrix, first, end, operands);

  if (operands.iterate && !table[matrix->format].updates_iterate) {
    ptrdiff_t row = first;

    for (; row + 4 <= end; row += 4)
      AT4(operands.iterate, row) -= operands.alpha * AT4(operands.x, row);
    for (; row < end; row++) operands.iterate[row] -= operands.alpha * operands.x[row];
  }
  return square;
}

SKEWSVD_PUBLIC double skewsvd_multiply(const Packed *matrix, const double *x, double *y,
                                       double alpha, const double *z, double beta)
{
  Operands operands = {.x = x, .y = y, .alpha = alpha, .z = z, .beta = beta};

  return MultiplyRows(matrix, 0, matrix->rows, operands);
}
