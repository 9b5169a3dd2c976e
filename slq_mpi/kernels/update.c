/* The three-term update, and the two dot products of its result, in one pass. */
#include "kernels.h"

enum { LANES = 8 }; /* independent partial sums, which the compiler keeps in one register */

FOR_EACH_CPU
void update(int64_t size, double a, double b, double c, const double *restrict s,
            const double *restrict t, double *restrict u, double dots[2])
{
    Total uu = {0, 0}, ut = {0, 0};
    for (int64_t first = 0; first < size; first += RUN * 2) {
        const int64_t end = first + RUN * 2 < size ? first + RUN * 2 : size;
        double lane_uu[LANES] = {0}, lane_ut[LANES] = {0}, run_uu = 0, run_ut = 0;
        for (int64_t i = first; i < end; i++)
            u[i] = a * s[i] + b * t[i] + c * u[i];
        int64_t i = first;
        for (; i + LANES <= end; i += LANES) {
#pragma GCC unroll 1
            for (int l = 0; l < LANES; l++) {
                lane_uu[l] += u[i + l] * u[i + l];
                lane_ut[l] += u[i + l] * t[i + l];
            }
        }
        for (; i < end; i++) {
            run_uu += u[i] * u[i];
            run_ut += u[i] * t[i];
        }
        for (int l = 0; l < LANES; l++) {
            run_uu += lane_uu[l];
            run_ut += lane_ut[l];
        }
        add_run(&uu, run_uu);
        add_run(&ut, run_ut);
    }
    dots[0] = uu.sum;
    dots[1] = ut.sum;
}
