/* Calls the CHOLMOD that PETSc was built with: its orderings, and its supernodal analysis.

   See Chen, Davis, Hager and Rajamanickam, ACM Trans. Math. Softw. 35, 2008. */
#include <petscconf.h>
#include <stdlib.h>

#include "../../_bridge/common.h"

#if (defined(PETSC_HAVE_SUITESPARSE) || defined(PETSC_HAVE_CHOLMOD)) && __has_include(<cholmod.h>) && __SIZEOF_POINTER__ == 8
  #include <cholmod.h>

  /* Weak symbols are found in whatever PETSc links to, and let the bridge load without them. */
  #pragma weak cholmod_l_version
  #pragma weak cholmod_l_start
  #pragma weak cholmod_l_finish
  #pragma weak cholmod_l_amd
  #pragma weak cholmod_l_camd
  #pragma weak cholmod_l_metis
  #pragma weak cholmod_l_analyze_p
  #pragma weak cholmod_l_super_symbolic
  #pragma weak cholmod_l_free_factor

/* The pattern of a lower triangle in CSR form, with ascending columns. */
typedef struct {
  int64_t  size;
  int64_t *starts, *columns;
} Triangle;

/* A symbolic factorization. Python reads the fields before `factor`, which cholmod.py explains. */
typedef struct {
  int64_t         supernodes;
  const int64_t  *order, *first_columns, *row_starts, *rows;
  cholmod_factor *factor;
  cholmod_common  common;
} Analysis;

/* CHOLMOD merges two supernodes if they have up to the first count of columns together. It merges
   them up to the next two counts, and beyond, if the share of zeros stays below these. Its own
   limits suit a single solve. These store 9% less of a membrane's factor, which each solve gains.
 */
static const size_t MERGED_COLUMNS[3] = {4, 8, 16};
static const double MERGED_ZEROS[3] = {0.5, 0.1, 0.02};

/* To CHOLMOD, which stores by columns, the same arrays are the upper triangle. */
static cholmod_sparse AsSparse(const Triangle *triangle)
{
  return (cholmod_sparse){.nrow = triangle->size,
                          .ncol = triangle->size,
                          .nzmax = triangle->starts[triangle->size],
                          .p = triangle->starts,
                          .i = triangle->columns,
                          .stype = 1,
                          .itype = CHOLMOD_LONG,
                          .xtype = CHOLMOD_PATTERN,
                          .dtype = CHOLMOD_DOUBLE,
                          .sorted = 1,
                          .packed = 1};
}

static void Start(cholmod_common *common)
{
  cholmod_l_start(common);
  common->print = 0; /* we say what a failure means */
  common->useGPU = 0;
}

/* Tells whether all that we call is there, in the version whose structures we were built for. */
SKEWSVD_PUBLIC int skewsvd_cholmod_is_usable(void)
{
  if (!(cholmod_l_version && cholmod_l_camd && cholmod_l_super_symbolic)) return 0;
  return cholmod_l_version(NULL) == CHOLMOD_VERSION;
}

/* Orders by approximate minimum degree. Unless `is_last` is NULL, the unknowns that have a one in
   it come last. Sets `counts` to the factor's entries and operations, and returns whether it could.
 */
SKEWSVD_PUBLIC int skewsvd_cholmod_minimum_degree(const Triangle *triangle, int64_t *is_last,
                                                  int64_t *order, double *counts)
{
  cholmod_sparse matrix = AsSparse(triangle);
  cholmod_common common;
  int            done;

  Start(&common);
  done = is_last ? cholmod_l_camd(&matrix, NULL, 0, is_last, order, &common)
                 : cholmod_l_amd(&matrix, NULL, 0, order, &common);
  counts[0] = common.lnz, counts[1] = common.fl;
  cholmod_l_finish(&common);
  return done;
}

/* Orders by METIS's nested dissection, which CHOLMOD may have been built without. Returns whether
 * it could. */
SKEWSVD_PUBLIC int skewsvd_cholmod_dissection(const Triangle *triangle, int64_t *order)
{
  cholmod_sparse matrix = AsSparse(triangle);
  cholmod_common common;
  int            done;

  Start(&common);
  done = cholmod_l_metis && cholmod_l_metis(&matrix, NULL, 0, 1, order, &common);
  cholmod_l_finish(&common);
  return done;
}

SKEWSVD_PUBLIC void skewsvd_cholmod_free(Analysis *analysis)
{
  cholmod_l_free_factor(&analysis->factor, &analysis->common);
  cholmod_l_finish(&analysis->common);
  free(analysis);
}

/* Returns the analysis for this order, or for a postorder of it, or NULL if memory is short. */
SKEWSVD_PUBLIC Analysis *skewsvd_cholmod_analyse(const Triangle *triangle, int64_t *order,
                                                 int postorder)
{
  cholmod_sparse  matrix = AsSparse(triangle);
  Analysis       *analysis = calloc(1, sizeof(Analysis));
  cholmod_factor *factor;

  if (!analysis) return NULL;
  Start(&analysis->common);
  analysis->common.nmethods = 1;
  analysis->common.method[0].ordering = CHOLMOD_GIVEN;
  analysis->common.postorder = postorder;
  analysis->common.supernodal = CHOLMOD_SUPERNODAL;
  for (int level = 0; level < 3; level++) {
    analysis->common.nrelax[level] = MERGED_COLUMNS[level];
    analysis->common.zrelax[level] = MERGED_ZEROS[level];
  }
  factor = analysis->factor = cholmod_l_analyze_p(&matrix, order, NULL, 0, &analysis->common);
  if (!factor || !factor->is_super) {
    skewsvd_cholmod_free(analysis);
    return NULL;
  }
  analysis->supernodes = factor->nsuper;
  analysis->order = factor->Perm;
  analysis->first_columns = factor->super;
  analysis->row_starts = factor->pi;
  analysis->rows = factor->s;
  return analysis;
}

#else

SKEWSVD_PUBLIC int skewsvd_cholmod_is_usable(void)
{
  return 0;
}

#endif
