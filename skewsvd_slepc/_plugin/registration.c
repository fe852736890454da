/* Registers the type sslbd with each of SLEPc's solver classes. Python calls skewsvd_register, and
   any other host gets there through -dll_append. */
#define _GNU_SOURCE
#include <dlfcn.h>

#include "configuration.h"
#include "plugin.h"

SKEWSVD_PUBLIC PetscErrorCode skewsvd_register(void)
{
  PetscFunctionBegin;
#define REGISTER(class) PetscCall(Register##class());
  SOLVER_CLASSES(REGISTER)
#undef REGISTER
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether `host`, the PETSc that loads this library, is the one that it was compiled against.
   Until that is known, nothing may be called that depends on the layout of PETSc's types. */
static int IsOurPetsc(void *host)
{
  void    *ours = dlopen(SKEWSVD_PETSC_LIBRARY, RTLD_LAZY | RTLD_NOLOAD);
  PetscInt petsc[2], slepc[2];
  size_t   scalar, index;

  if (!host || !ours || dlsym(host, "PetscInitialize") != dlsym(ours, "PetscInitialize")) return 0;
  /* The same path may hold another build by now. The sizes are compared first, since the version
     numbers come as PetscInt. */
  if (PetscDataTypeGetSize(PETSC_SCALAR, &scalar) || scalar != sizeof(PetscScalar)) return 0;
  if (PetscDataTypeGetSize(PETSC_INT, &index) || index != sizeof(PetscInt)) return 0;
  if (PetscGetVersionNumber(petsc, petsc + 1, NULL, NULL) ||
      SlepcGetVersionNumber(slepc, slepc + 1, NULL, NULL))
    return 0;
  return petsc[0] == PETSC_VERSION_MAJOR && petsc[1] == PETSC_VERSION_MINOR &&
         slepc[0] == SLEPC_VERSION_MAJOR && slepc[1] == SLEPC_VERSION_MINOR;
}

/* PETSc calls this for -dll_append. It derives the name from libskewsvd.so. */
SKEWSVD_PUBLIC PetscErrorCode PetscDLLibraryRegister_skewsvd(void)
{
  Dl_info caller = {0};

  dladdr(__builtin_return_address(0), &caller);
  if (caller.dli_fname && IsOurPetsc(dlopen(caller.dli_fname, RTLD_LAZY | RTLD_NOLOAD)))
    return skewsvd_register();
  fprintf(stderr,
          "sslbd: this bridge was built for another PETSc (%s, version %d.%d) than this program "
          "uses (%s). Run `skewsvd library` where petsc4py and slepc4py are built on the "
          "program's own shared PETSc and SLEPc.\n",
          SKEWSVD_PETSC_LIBRARY, PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
          caller.dli_fname ? caller.dli_fname : "unknown");
  return PETSC_ERR_LIB;
}
