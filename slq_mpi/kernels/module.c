/* Python's view of kernels.h. Arrays come as contiguous buffers, so NumPy's headers are not
 * needed. The callers in this package vouch for types, lengths and indices. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernels.h"

static void release(Py_buffer *buffers, int count)
{
    for (int i = 0; i < count; i++)
        PyBuffer_Release(buffers + i);
}

static PyObject *py_csr_product(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { ROWS, STARTS, COLUMNS, REAL, IMAG, X, T, S, BUFFERS };
    Py_buffer b[BUFFERS];
    int width;
    if (!PyArg_ParseTuple(args, "z*y*y*y*z*iy*y*w*", b + ROWS, b + STARTS, b + COLUMNS, b + REAL,
                          b + IMAG, &width, b + X, b + T, b + S))
        return NULL;
    const Csr a = {b[STARTS].len / 8 - 1, b[ROWS].buf, b[STARTS].buf,
                   b[COLUMNS].buf,        b[REAL].buf, b[IMAG].buf};
    const double dot = csr_product(&a, width, b[X].buf, b[T].buf, b[S].buf);
    release(b, BUFFERS);
    return PyFloat_FromDouble(dot);
}

static PyObject *py_update(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { S, T, U, BUFFERS };
    Py_buffer b[BUFFERS];
    double factor[3], dots[2];
    if (!PyArg_ParseTuple(args, "dddy*y*w*", factor, factor + 1, factor + 2, b + S, b + T, b + U))
        return NULL;
    update(b[U].len / 8, factor[0], factor[1], factor[2], b[S].buf, b[T].buf, b[U].buf, dots);
    release(b, BUFFERS);
    return Py_BuildValue("dd", dots[0], dots[1]);
}

static PyObject *py_advance_shifts(PyObject *Py_UNUSED(module), PyObject *args)
{
    enum { STATE, WHICH, ALPHA, BETA, BUFFERS };
    Py_buffer b[BUFFERS];
    double tol;
    if (!PyArg_ParseTuple(args, "w*y*y*y*d", b + STATE, b + WHICH, b + ALPHA, b + BETA, &tol))
        return NULL;
    advance_shifts(b[STATE].buf, b[WHICH].buf, b[WHICH].len / 8, b[ALPHA].buf, b[BETA].buf,
                   b[ALPHA].len / 8, tol);
    release(b, BUFFERS);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"csr_product", py_csr_product, METH_VARARGS, NULL},
    {"update", py_update, METH_VARARGS, NULL},
    {"advance_shifts", py_advance_shifts, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = methods};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&module); }
