/* A block of a matrix in compressed sparse rows (CSR), from which every format is packed.

   The arrays are PETSc's own, and are only read. The columns of each row ascend. */
#ifndef SKEWSVD_CSR_H
#define SKEWSVD_CSR_H

#include "../../_bridge/common.h"

/* Mirrors Csr in formats.py. */
typedef struct {
  ptrdiff_t rows, columns;
  ptrdiff_t wide_indices; /* whether starts and indices have 64 bits, and not 32 */
  ptrdiff_t value_stride; /* 2 for complex values, whose real parts are read; otherwise 1 */
  /* 1 or -1 if Aᵀ = ±A, and otherwise 0. With a symmetry the diagonal is left out, and the entries
     above it stand for those below. */
  ptrdiff_t     symmetry;
  const void   *starts, *indices;
  const double *values;

  /* The rest can select a submatrix, such as one half of a bipartite matrix. */
  const int64_t *renumbered;   /* each column's new number, or NULL to keep them */
  const int64_t *chosen;       /* the stored rows to take, or NULL for all */
  ptrdiff_t      chosen_count; /* rows from this one on are empty, if rows are chosen */
} Csr;

/* The entries first, ..., end - 1. */
typedef struct {
  int64_t first, end;
} CsrRange;

static inline int64_t CsrIndex(const Csr *matrix, const void *array, int64_t at)
{
  return matrix->wide_indices ? ((const int64_t *)array)[at] : ((const int32_t *)array)[at];
}

static inline int64_t CsrColumn(const Csr *matrix, int64_t entry)
{
  int64_t column = CsrIndex(matrix, matrix->indices, entry);

  return matrix->renumbered ? matrix->renumbered[column] : column;
}

static inline double CsrValue(const Csr *matrix, int64_t entry)
{
  return matrix->values[entry * matrix->value_stride];
}

/* All the entries of a row, in both triangles. */
static inline CsrRange CsrWholeRow(const Csr *matrix, int64_t row)
{
  if (matrix->chosen) {
    if (row >= matrix->chosen_count) return (CsrRange){0, 0};
    row = matrix->chosen[row];
  }
  return (CsrRange){CsrIndex(matrix, matrix->starts, row),
                    CsrIndex(matrix, matrix->starts, row + 1)};
}

/* The entries of a row; with a symmetry, only those above the diagonal. */
static inline CsrRange CsrRow(const Csr *matrix, int64_t row)
{
  CsrRange range = CsrWholeRow(matrix, row);

  while (matrix->symmetry && range.first < range.end && CsrColumn(matrix, range.first) <= row)
    range.first++;
  return range;
}

/* A half of a bipartite matrix drops its stored zeros. They may join two rows of one colour, and
   then their columns are not in the other half. */
static inline int CsrIsDropped(const Csr *matrix, int64_t entry)
{
  return matrix->chosen && CsrValue(matrix, entry) == 0;
}

#endif
