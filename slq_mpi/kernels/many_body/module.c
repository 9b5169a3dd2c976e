/* Python's view of product.h, which is compiled for any processor and again for AVX2. Arrays come
 * as contiguous buffers. The caller vouches for types, lengths and indices. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "product.h"

typedef struct {
    Tables A;
    Vectors v;
    const int64_t (*wanted)[3];
    const Batch *batches;
    int64_t wanted_count, batch_count;
    double *buffer; /* to pack into, or to read ghosts from */
} Work;

INLINE void work_on(const Work *w)
{
    pack(&w->A, &w->v, w->wanted, w->wanted_count, w->buffer);
    multiply(&w->A, &w->v, w->buffer, w->batches, w->batch_count);
}

static void portable(const Work *w) { work_on(w); }
static void (*best)(const Work *) = portable;
#ifdef __x86_64__
__attribute__((target("avx2,fma"))) static void avx2(const Work *w) { work_on(w); }
#endif

/* sweep(*tables, x, y, t, is_due, sums, a, b, c, wanted, batches, buffer, is_portable): pack the
 * wanted blocks, and multiply the batches. In a plain product t, is_due and sums are None. */
static PyObject *sweep(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { BLOCKS, DIAGONALS = 9, SCRATCH, X, Y, T, IS_DUE, SUMS, WANTED, BATCHES, BUFFER, ALL };
    Py_buffer b[ALL];
    double a, bt, c;
    int is_portable = 0;
    if (!PyArg_ParseTuple(args, "y*y*y*y*y*y*y*y*y*y*w*y*w*z*z*z*dddy*y*w*|p", b, b + 1, b + 2, b + 3,
                          b + 4, b + 5, b + 6, b + 7, b + 8, b + DIAGONALS, b + SCRATCH, b + X, b + Y,
                          b + T, b + IS_DUE, b + SUMS, &a, &bt, &c, b + WANTED, b + BATCHES,
                          b + BUFFER, &is_portable))
        return NULL;
    const int64_t blocks = b[BLOCKS].len / 8 - 1, channels = blocks ? b[DIAGONALS].len / 8 / blocks : 0;
    const Work work = {
        {b[0].buf, b[1].buf, b[2].buf, b[3].buf, b[4].buf, b[5].buf, b[6].buf, b[7].buf, b[8].buf,
         b[DIAGONALS].buf, channels, b[SCRATCH].buf},
        {b[X].buf, b[Y].buf, b[T].buf, a, bt, c, b[IS_DUE].buf, b[SUMS].buf, blocks},
        b[WANTED].buf,
        b[BATCHES].buf,
        b[WANTED].len / 24,
        b[BATCHES].len / sizeof(Batch),
        b[BUFFER].buf,
    };
    (is_portable ? portable : best)(&work);
    for (int i = 0; i < ALL; i++)
        PyBuffer_Release(b + i);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"sweep", sweep, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = methods};

PyMODINIT_FUNC PyInit__compiled(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        best = avx2;
#endif
    return PyModule_Create(&module);
}
