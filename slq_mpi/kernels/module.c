/* Python's view of kernels.h. Arrays come as contiguous buffers, so NumPy's headers are not
 * needed. The callers in this package vouch for types, lengths and indices. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernels.h"

/* Best first. */
static const Loops *const ALL_LOOPS[] = {
#ifdef __x86_64__
    &avx512_loops,
    &avx2_loops,
#endif
    &portable_loops,
    NULL,
};
static const Loops *loops;

static void release(Py_buffer *buffers, int count)
{
    for (int i = 0; i < count; i++)
        PyBuffer_Release(buffers + i);
}

/* use(name): take these loops if the CPU has them. Returns the name of those in use. */
static PyObject *py_use(PyObject *Py_UNUSED(module), PyObject *args)
{
    const char *name = "";
    if (!PyArg_ParseTuple(args, "|s", &name))
        return NULL;
    for (const Loops *const *each = ALL_LOOPS; *each; each++)
        if (!strcmp((*each)->name, name) && (*each)->is_supported())
            loops = *each;
    return PyUnicode_FromString(loops->name);
}

/* Not in brackets: Python 3.11 overruns its own memory on buffers in a nested format. */
#define CSR_FORMAT "y*y*y*z*"
#define CSR_BUFFERS(b) b, b + 1, b + 2, b + 3
enum { AFTER_CSR = 4 };

static Csr as_csr(const Py_buffer *b)
{
    return (Csr){b[0].len / 8 - 1, b[0].buf, b[1].buf, b[2].buf, b[3].buf};
}

/* The first five arrays are the fields of the layout with this first letter. `factors` has a row
 * (a, b, c) for each vector, and the sums are added to a like row of `sums`. */
static PyObject *py_sweep(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { TARGETS = 5, TASKS, FACTORS, X, S, T, U, SUMS, BUFFERS };
    Py_buffer b[BUFFERS];
    long long rows;
    int layout, is_complex, width;
    if (!PyArg_ParseTuple(args, CSR_FORMAT "z*z*CLpiy*y*y*w*y*w*w*", CSR_BUFFERS(b), b + 4,
                          b + TARGETS, &layout, &rows, &is_complex, &width, b + TASKS, b + FACTORS,
                          b + X, b + S, b + T, b + U, b + SUMS))
        return NULL;
    Sweep work = {.targets = b[TARGETS].buf,
                  .rows = rows,
                  .width = width,
                  .is_complex = is_complex,
                  .tasks = b[TASKS].buf,
                  .task_count = b[TASKS].len / 4,
                  .x = b[X].buf,
                  .s = b[S].buf,
                  .t = b[T].buf,
                  .u = b[U].buf};
    if (layout == 'd')
        work.diagonals = (Diagonals){b[0].buf, b[1].buf, b[2].buf, b[2].len > 1 << 20};
    else if (layout == 's')
        work.sorted = (Sorted){b[0].buf, b[1].buf, b[2].buf, b[3].buf, b[4].buf};
    else
        work.csr = as_csr(b);
    const double(*factors)[3] = b[FACTORS].buf;
    double(*sums)[3] = b[SUMS].buf;
    int owner[8];
    for (int l = 0; l < 8; l++) {
        owner[l] = l % width * (int)(b[SUMS].len / sizeof *sums) / width;
        for (int which = 0; which < 3; which++)
            work.factors[which][l] = factors[owner[l]][which];
    }
    loops->sweep(&work);
    for (int l = 0; l < 8; l++)
        for (int which = 0; which < 3; which++)
            sums[owner[l]][which] += work.sums[which][l];
    release(b, BUFFERS);
    Py_RETURN_NONE;
}

static PyObject *py_dot(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer b[2];
    if (!PyArg_ParseTuple(args, "y*y*", b, b + 1))
        return NULL;
    const double sum = loops->dot(b[0].buf, b[1].buf, b[0].len / 8);
    release(b, 2);
    return PyFloat_FromDouble(sum);
}

static PyObject *py_find_diagonals(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { STARTS = AFTER_CSR, RUNS, PATTERNS, BUFFERS };
    Py_buffer b[BUFFERS];
    if (!PyArg_ParseTuple(args, CSR_FORMAT "w*w*w*", CSR_BUFFERS(b), b + STARTS, b + RUNS,
                          b + PATTERNS))
        return NULL;
    const Csr a = as_csr(b);
    const int64_t count =
        find_diagonals(&a, b[STARTS].buf, b[RUNS].buf, b[RUNS].len / sizeof(Run),
                       b[PATTERNS].buf, b[PATTERNS].len / (8 * SLICE * (a.imag ? 2 : 1)));
    release(b, BUFFERS);
    return PyLong_FromLongLong(count);
}

static PyObject *py_fill_sorted(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { STARTS = AFTER_CSR, ORDER, COLUMNS, VALUES, BUFFERS };
    Py_buffer b[BUFFERS];
    if (!PyArg_ParseTuple(args, CSR_FORMAT "y*y*w*w*", CSR_BUFFERS(b), b + STARTS, b + ORDER,
                          b + COLUMNS, b + VALUES))
        return NULL;
    const Csr a = as_csr(b);
    fill_sorted(&a, b[STARTS].buf, b[ORDER].buf, b[COLUMNS].buf, b[VALUES].buf);
    release(b, BUFFERS);
    Py_RETURN_NONE;
}

static PyObject *py_share_pairs(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { VALUES, CODES, ROOM, BUFFERS };
    Py_buffer b[BUFFERS];
    if (!PyArg_ParseTuple(args, "y*w*w*", b + VALUES, b + CODES, b + ROOM))
        return NULL;
    const int64_t count =
        share_pairs(b[VALUES].buf, b[VALUES].len / 16, b[CODES].buf, b[ROOM].buf, b[ROOM].len / 16);
    release(b, BUFFERS);
    return PyLong_FromLongLong(count);
}

static PyObject *py_advance_shifts(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { STATE, WHICH, ALPHA, BETA, BUFFERS };
    Py_buffer b[BUFFERS];
    double tol;
    if (!PyArg_ParseTuple(args, "w*w*y*y*d", b + STATE, b + WHICH, b + ALPHA, b + BETA, &tol))
        return NULL;
    const int64_t kept = loops->advance_shifts(b[STATE].buf, b[WHICH].buf, b[WHICH].len / 8,
                                               b[ALPHA].buf, b[BETA].buf, b[ALPHA].len / 8, tol);
    release(b, BUFFERS);
    return PyLong_FromLongLong(kept);
}

static PyObject *py_read_table(PyObject *Py_UNUSED(module), PyObject *args)
{
    const char *text, *kinds;
    Py_buffer cells;
    long long most_rows;
    if (!PyArg_ParseTuple(args, "ssw*L", &text, &kinds, &cells, &most_rows))
        return NULL;
    const int64_t rows = read_table(text, kinds, cells.buf, most_rows);
    release(&cells, 1);
    return PyErr_Occurred() ? NULL : PyLong_FromLongLong(rows);
}

static PyMethodDef methods[] = {
    {"use", py_use, METH_VARARGS, NULL},
    {"sweep", py_sweep, METH_VARARGS, NULL},
    {"dot", py_dot, METH_VARARGS, NULL},
    {"find_diagonals", py_find_diagonals, METH_VARARGS, NULL},
    {"fill_sorted", py_fill_sorted, METH_VARARGS, NULL},
    {"share_pairs", py_share_pairs, METH_VARARGS, NULL},
    {"advance_shifts", py_advance_shifts, METH_VARARGS, NULL},
    {"read_table", py_read_table, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = methods};

PyMODINIT_FUNC PyInit__compiled(void)
{
    for (const Loops *const *each = ALL_LOOPS; !loops; each++)
        if ((*each)->is_supported())
            loops = *each;
    PyObject *made = PyModule_Create(&module);
    if (made && (PyModule_AddIntMacro(made, SLICE) || PyModule_AddIntMacro(made, CHUNK)))
        Py_CLEAR(made);
    return made;
}
