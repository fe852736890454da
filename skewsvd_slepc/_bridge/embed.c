/* Finds the host's Python, or starts one. Nothing here is linked to libpython: a Python host has
   its own, and must never get a second. */
#include <Python.h>
#include <dlfcn.h>
#include <signal.h>

#include "configuration.h"

/* The classic signals, 1 to 31, lie below this number. Python claims none of the others. */
#define CLASSIC_SIGNALS 32

/* Looks up a function of Python's C API at run time. */
#define PY(function) ((__typeof__(&function))dlsym(RTLD_DEFAULT, #function))

int PythonIsRunning(void)
{
  return PY(Py_IsInitialized) && PY(Py_IsInitialized)();
}

static const char *StartPython(void)
{
  static char failure[1024];
  PyPreConfig preconfig;
  PyConfig    config;
  PyStatus    status;

  /* Global, so that extension modules find the interpreter's symbols. */
  if (!PY(Py_IsInitialized) && !dlopen(SKEWSVD_LIBPYTHON, RTLD_NOW | RTLD_GLOBAL)) {
    snprintf(failure, sizeof failure,
             "cannot load the shared libpython (%s). Install it (Debian: python3-dev), or use a "
             "Python built with --enable-shared",
             dlerror());
    return failure;
  }
  /* Isolated: the host's environment, locale, stdio and signals are not Python's business. */
  PY(PyPreConfig_InitIsolatedConfig)(&preconfig);
  preconfig.utf8_mode = 1;
  status = PY(Py_PreInitialize)(&preconfig);
  if (!PY(PyStatus_Exception)(status)) {
    PY(PyConfig_InitIsolatedConfig)(&config);
    status = PY(PyConfig_SetBytesString)(&config, &config.executable, SKEWSVD_PYTHON);
    if (!PY(PyStatus_Exception)(status)) status = PY(Py_InitializeFromConfig)(&config);
    PY(PyConfig_Clear)(&config);
  }
  if (PY(PyStatus_Exception)(status)) {
    snprintf(failure, sizeof failure, "cannot start %s: %s", SKEWSVD_PYTHON,
             status.err_msg ? status.err_msg : "it exited");
    return failure;
  }
  PY(PyEval_SaveThread)();
  return NULL;
}

/* Runs bootstrap.py in a namespace of its own. */
static const char *Bootstrap(const char *bridge_path)
{
  PyGILState_STATE state = PY(PyGILState_Ensure)();
  PyObject        *globals = PY(PyDict_New)(), *result = NULL;
  PyObject        *path = PY(PyUnicode_DecodeFSDefault)(bridge_path);

  if (globals && path && !PY(PyDict_SetItemString)(globals, "BRIDGE", path))
    result = PY(PyRun_StringFlags)(SKEWSVD_BOOTSTRAP, Py_file_input, globals, globals, NULL);
  if (!result) PY(PyErr_Print)();
  PY(Py_DecRef)(result);
  PY(Py_DecRef)(path);
  PY(Py_DecRef)(globals);
  PY(PyGILState_Release)(state);
  return result ? NULL : "cannot load the Python package; the traceback above says why";
}

const char *AttachPython(const char *bridge_path)
{
  struct sigaction handlers[CLASSIC_SIGNALS];
  const char      *failure;

  if (PythonIsRunning()) return Bootstrap(bridge_path);
  /* Merely importing Python's signal module claims SIGINT. */
  for (int i = 1; i < CLASSIC_SIGNALS; i++) sigaction(i, NULL, &handlers[i]);
  failure = StartPython();
  if (!failure) failure = Bootstrap(bridge_path);
  for (int i = 1; i < CLASSIC_SIGNALS; i++) sigaction(i, &handlers[i], NULL);
  return failure;
}
