/* libFuzzer's entry for the C table reader. The first byte chooses the columns and the room.
 * Every number that is read must be the one that strtod gives. */
#include <Python.h>

#include "kernels.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const KINDS[] = {"f", "ff", "iif", "iiff"};
    if (!Py_IsInitialized())
        Py_Initialize();
    if (!size)
        return 0;
    const char *kinds = KINDS[data[0] % 4];
    const size_t width = strlen(kinds), most_rows = data[0] / 4;
    char *text = strndup((const char *)data + 1, size - 1), *at = text;
    union { int64_t whole; double real; } *cells = malloc(most_rows * width * sizeof *cells);

    const int64_t rows = read_table(text, kinds, cells, (int64_t)most_rows);
    for (int64_t k = 0; k < rows * (int64_t)width; k++)
        if (strtod(at, &at) != (kinds[k % width] == 'i' ? (double)cells[k].whole : cells[k].real))
            abort();
    if (PyErr_Occurred())
        abort();
    free(cells);
    free(text);
    return 0;
}
