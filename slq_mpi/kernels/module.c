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

#define ROWS_FORMAT CSR_FORMAT CSR_FORMAT "z*z*z*"
#define ROWS_BUFFERS(b) CSR_BUFFERS(b), CSR_BUFFERS(b + 4), b + 8, b + 9, b + 10
enum { AFTER_ROWS = 11 };

static Rows as_rows(const Py_buffer *b)
{
    return (Rows){as_csr(b), as_csr(b + 4), b[8].buf, b[9].buf, b[10].buf};
}

#define LAYOUT_FORMAT "w*w*w*w*"
#define LAYOUT_BUFFERS(b) b, b + 1, b + 2, b + 3
enum { AFTER_LAYOUT = 4 };

static Layout as_layout(const Py_buffer *b)
{
    return (Layout){b[1].len / 4, b[0].buf, b[1].buf, b[2].buf, b[3].buf};
}

/* `factors` has a row (a, b, c) for each vector, and the sums are added to a like row of `sums`.
 * That is None for a product alone. Returns `updated`. */
static PyObject *py_sweep(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { FACTORS = AFTER_LAYOUT, S, T, U, SUMS, BUFFERS };
    Py_buffer b[BUFFERS];
    long long first, end, updated;
    int is_complex, width;
    if (!PyArg_ParseTuple(args, LAYOUT_FORMAT "piLLLy*w*w*w*z*", LAYOUT_BUFFERS(b), &is_complex,
                          &width, &first, &end, &updated, b + FACTORS, b + S, b + T, b + U,
                          b + SUMS))
        return NULL;
    Sweep work = {.layout = as_layout(b),
                  .width = width,
                  .is_complex = is_complex,
                  .is_single = b[U].itemsize == sizeof(float),
                  .wants_sums = b[SUMS].buf != NULL,
                  .first = first,
                  .end = end,
                  .updated = updated,
                  .s = b[S].buf,
                  .t = b[T].buf,
                  .u = b[U].buf};
    const double(*factors)[3] = b[FACTORS].buf;
    double(*sums)[3] = b[SUMS].buf;
    int owner[8];
    for (int l = 0; l < 8; l++) {
        owner[l] = l % width * (int)(b[FACTORS].len / sizeof *factors) / width;
        for (int which = 0; which < 3; which++)
            work.factors[which][l] = factors[owner[l]][which];
    }
    loops->sweep(&work);
    for (int l = 0; sums && l < 8; l++)
        for (int which = 0; which < 3; which++)
            sums[owner[l]][which] += work.sums[which][l];
    release(b, BUFFERS);
    return PyLong_FromLongLong(work.updated);
}

/* Returns `updated`. The planes come as their addresses. */
static PyObject *py_block_sweep(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { PLANES = AFTER_LAYOUT, FACTORS, SCRATCH, SUMS, BUFFERS };
    Py_buffer b[BUFFERS];
    long long first, end, updated;
    int is_complex;
    if (!PyArg_ParseTuple(args, LAYOUT_FORMAT "py*y*w*w*LLL", LAYOUT_BUFFERS(b), &is_complex,
                          b + PLANES, b + FACTORS, b + SCRATCH, b + SUMS, &first, &end, &updated))
        return NULL;
    double **s = b[PLANES].buf;
    const int64_t planes = b[PLANES].len / sizeof *s / 3;
    BlockSweep work = {as_layout(b), is_complex, planes, first, end, updated, s, s + planes,
                       s + 2 * planes, b[FACTORS].buf, b[SCRATCH].buf, b[SUMS].buf};
    loops->block_sweep(&work);
    release(b, BUFFERS);
    return PyLong_FromLongLong(work.updated);
}

static PyObject *py_update(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer b[3];
    double abc[3], sums[2];
    if (!PyArg_ParseTuple(args, "dy*dy*dw*", abc, b, abc + 1, b + 1, abc + 2, b + 2))
        return NULL;
    loops->update(abc, b[0].buf, b[1].buf, b[2].buf, b[2].len / 8, sums);
    release(b, 3);
    return Py_BuildValue("dd", sums[0], sums[1]);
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

static PyObject *py_take_rows(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer b[AFTER_ROWS + AFTER_CSR];
    if (!PyArg_ParseTuple(args, ROWS_FORMAT CSR_FORMAT, ROWS_BUFFERS(b),
                          CSR_BUFFERS(b + AFTER_ROWS)))
        return NULL;
    const Rows rows = as_rows(b);
    const Csr to = as_csr(b + AFTER_ROWS);
    take_rows(&rows, 0, &to);
    release(b, AFTER_ROWS + AFTER_CSR);
    Py_RETURN_NONE;
}

static PyObject *py_fill_layout(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer b[AFTER_ROWS + AFTER_LAYOUT];
    long long early;
    int width;
    if (!PyArg_ParseTuple(args, ROWS_FORMAT LAYOUT_FORMAT "iL", ROWS_BUFFERS(b),
                          LAYOUT_BUFFERS(b + AFTER_ROWS), &width, &early))
        return NULL;
    const Rows rows = as_rows(b);
    const Layout layout = as_layout(b + AFTER_ROWS);
    int64_t sizes[2];
    const int is_done = fill_layout(&rows, &layout, width, early, sizes);
    release(b, AFTER_ROWS + AFTER_LAYOUT);
    if (!is_done)
        return PyErr_NoMemory();
    return Py_BuildValue("LL", (long long)sizes[0], (long long)sizes[1]);
}

static PyObject *py_breadth_first(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { ORDER = AFTER_CSR, SEEDS, IS_MET, BUFFERS };
    Py_buffer b[BUFFERS];
    long long sources, longest, widest;
    if (!PyArg_ParseTuple(args, CSR_FORMAT "w*Ly*LLw*", CSR_BUFFERS(b), b + ORDER, &sources,
                          b + SEEDS, &longest, &widest, b + IS_MET))
        return NULL;
    const Csr a = as_csr(b);
    const int is_done =
        breadth_first(&a, b[ORDER].buf, sources, b[SEEDS].buf, longest, widest, b[IS_MET].buf);
    release(b, BUFFERS);
    return PyBool_FromLong(is_done);
}

static PyObject *py_mirror_sum(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer b[AFTER_CSR + 1];
    long long first;
    if (!PyArg_ParseTuple(args, CSR_FORMAT "Lz*", CSR_BUFFERS(b), &first, b + AFTER_CSR))
        return NULL;
    const Csr a = as_csr(b);
    const uint64_t sum = mirror_sum(&a, first, b[AFTER_CSR].buf);
    release(b, AFTER_CSR + 1);
    return PyLong_FromUnsignedLongLong(sum);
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
    {"block_sweep", py_block_sweep, METH_VARARGS, NULL},
    {"update", py_update, METH_VARARGS, NULL},
    {"dot", py_dot, METH_VARARGS, NULL},
    {"take_rows", py_take_rows, METH_VARARGS, NULL},
    {"fill_layout", py_fill_layout, METH_VARARGS, NULL},
    {"breadth_first", py_breadth_first, METH_VARARGS, NULL},
    {"mirror_sum", py_mirror_sum, METH_VARARGS, NULL},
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
    if (made && (PyModule_AddIntMacro(made, SLICE) || PyModule_AddIntMacro(made, CHUNK) ||
                 PyModule_AddIntMacro(made, SHORT)))
        Py_CLEAR(made);
    return made;
}
