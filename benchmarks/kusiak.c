/* Kusiak and Song's model as fast as one core runs it: a yardstick for the engine.
 *
 * Each vector lane holds a layout. Coordinates are rotated once for a wind and its opposite, one division
 * serves both turbines of a pair in both winds, and a polynomial in the wake total gives the power.
 */
#include <math.h>
#include <string.h>

enum { LANES = 32, MOST_TURBINES = 128, TERMS = 11 };

#define EACH_LANE _Pragma("omp simd") for (int p = 0; p < LANES; p++)

/* xy [layouts, count, 2], with layouts a multiple of LANES; series [directions, TERMS], highest power
 * first, in 2 * total - 1; gwh [layouts]. The second half of the directions is opposite the first. */
void score(const float *xy, int layouts, int count, const float *east, const float *north, int directions,
           const float *series, float radius, float decay, float strength, float *gwh) {
    _Alignas(64) float x[MOST_TURBINES][LANES], y[MOST_TURBINES][LANES];
    _Alignas(64) float along[MOST_TURBINES][LANES], across[MOST_TURBINES][LANES], sum[MOST_TURBINES][2][LANES];
    for (int first = 0; first < layouts; first += LANES) {
        float energy[LANES] = {0};
        for (int p = 0; p < LANES; p++)
            for (int i = 0; i < count; i++) {
                x[i][p] = xy[2 * ((long)(first + p) * count + i)];
                y[i][p] = xy[2 * ((long)(first + p) * count + i) + 1];
            }
        for (int d = 0; d < directions / 2; d++) {
            /* In these units the wake's radius is 1 + s. */
            for (int i = 0; i < count; i++) EACH_LANE {
                along[i][p] = (x[i][p] * east[d] + y[i][p] * north[d]) * (decay / radius);
                across[i][p] = (x[i][p] * north[d] - y[i][p] * east[d]) * (1 / radius);
            }
            memset(sum, 0, count * sizeof sum[0]);
            for (int i = 0; i < count; i++) {
                float own[2][LANES];
                memcpy(own, sum[i], sizeof own);
                for (int j = i + 1; j < count; j++) EACH_LANE {
                    float s = along[i][p] - along[j][p], c = fabsf(across[i][p] - across[j][p]) - 1;
                    float width = 1 + fabsf(s), area = width * width, term = 1 / (area * area);
                    float received = (c < s ? 1.0f : 0.0f) * term, cast = (c < -s ? 1.0f : 0.0f) * term;
                    own[0][p] += received, own[1][p] += cast;
                    sum[j][0][p] += cast, sum[j][1][p] += received;
                }
                for (int half = 0; half < 2; half++) EACH_LANE {
                    float place = fminf(2 * strength * sqrtf(own[half][p]) - 1, 1), value = 0;
                    _Pragma("GCC unroll 16") for (int t = 0; t < TERMS; t++)
                        value = value * place + series[(d + half * directions / 2) * TERMS + t];
                    energy[p] += value;
                }
            }
        }
        for (int p = 0; p < LANES; p++) gwh[first + p] = energy[p];
    }
}
