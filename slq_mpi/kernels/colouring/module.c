/* Colouring a graph with a given number of colours, so that rows of one colour lie far apart.
 *
 * The graph is in compressed rows, with 64-bit starts and 32-bit columns. A colour is one byte. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdint.h>

enum { NONE = 255, EDGES_A_COLOUR = 48 };

/* Each row in turn searches breadth first, and takes the colour that it would meet last. Where
 * the search ends with several colours unmet, the row takes the least used of those. */
static void colour(int32_t n, const int64_t *starts, const int32_t *columns, int colours,
                   int32_t *visitor, uint8_t *result)
{
    int32_t queue[EDGES_A_COLOUR * NONE + 2], met_by[NONE + 1], used[NONE] = {0};
    for (int c = 0; c <= NONE; c++)
        met_by[c] = -1;
    for (int32_t i = 0; i < n; i++)
        visitor[i] = -1, result[i] = NONE;

    for (int32_t i = 0; i < n; i++) {
        int unmet = colours, edges = EDGES_A_COLOUR * colours, end = 1;
        queue[0] = visitor[i] = met_by[NONE] = i;
        for (int next = 0; next < end && unmet > 1 && edges; next++) {
            const int64_t last = starts[queue[next] + 1];
            for (int64_t e = starts[queue[next]]; e < last && unmet > 1 && edges; e++, edges--) {
                const int32_t j = columns[e];
                queue[end] = j;
                end += visitor[j] != i;
                unmet -= met_by[result[j]] != i;
                visitor[j] = met_by[result[j]] = i;
            }
        }
        int best = NONE;
        for (int c = 0; c < colours; c++)
            if (met_by[c] != i && (best == NONE || used[c] < used[best]))
                best = c;
        result[i] = (uint8_t)best;
        used[best]++;
    }
}

/* colour(starts, columns, colours, scratch, result): the caller vouches for types and lengths. */
static PyObject *py_colour(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer b[4];
    int colours;
    if (!PyArg_ParseTuple(args, "y*y*iw*w*", b, b + 1, &colours, b + 2, b + 3))
        return NULL;
    colour((int32_t)b[3].len, b[0].buf, b[1].buf, colours, b[2].buf, b[3].buf);
    for (int i = 0; i < 4; i++)
        PyBuffer_Release(b + i);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"colour", py_colour, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_methods = methods};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&module); }
