/* The rival of `benchmarks/rivals.py`: one rule against `identical`, for a number of agents that is fixed by -DAGENTS.
 * With -DPOTENTIAL the rule is `potential`, and otherwise `utilitarian`. It tracks all that a game of ours does.
 * It takes the number of games, and prints its seconds and the mean waste of a game. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define ITEMS 1000
#define EACH(i) for (int i = 0; i < AGENTS; i++)
#define RAISE(best, number) best = (number) > best ? (number) : best

struct bundle { double worth[AGENTS], best_item[AGENTS], best_rate[AGENTS], size; };
struct state {
    struct bundle bundles[AGENTS];
    double own[AGENTS], best_bundle[AGENTS], offered[AGENTS], peak, waste;
    double terms[AGENTS][AGENTS]; /* [j][i] is exp(s * i's envy of j) */
} finished;

int main(int argc, char **argv) {
    const int games = argc > 1 ? atoi(argv[1]) : 1;
    const double s = sqrt(2 * log(1 + AGENTS * log(AGENTS) / ITEMS));
    uint64_t x = 11, y = 22, z = 33, draws = 0; /* Doty-Humphrey's SFC64 */
    double waste = 0;
    const clock_t began = clock();
    for (int played = 0; played < games; played++) {
        struct state now = {0};
        EACH(j) EACH(i) now.terms[j][i] = i == j ? 0 : 1;
        for (int t = 0; t < ITEMS; t++) {
            double value[AGENTS], score[AGENTS], top = 0;
            EACH(i) {
                const uint64_t word = x + y + ++draws;
                x = y ^ (y >> 11);
                y = 9 * z;
                z = word + (z << 24 | z >> 40);
                value[i] = 0.01 * (int)(101 * (word >> 32) >> 32);
            }
#ifdef POTENTIAL
            double factor[AGENTS], felt[AGENTS] = {0};
            EACH(i) factor[i] = exp(s * value[i]);
            EACH(j) {
                score[j] = 0;
                EACH(i) score[j] -= now.terms[j][i] * (factor[i] - 1), felt[i] += now.terms[j][i];
            }
            EACH(j) score[j] += felt[j] - felt[j] / factor[j];
#else
            EACH(j) score[j] = value[j];
#endif
            int to = 0;
            EACH(j) to = score[j] > score[to] ? j : to;
#ifdef POTENTIAL
            const double fall = 1 / factor[to];
            EACH(i) now.terms[to][i] *= factor[i];
            EACH(j) now.terms[j][to] *= fall;
#endif
            struct bundle *const won = &now.bundles[to];
            now.own[to] += value[to];
            won->size++;
            EACH(i) {
                won->worth[i] += value[i];
                now.offered[i] += value[i];
                RAISE(won->best_item[i], value[i]);
                RAISE(won->best_rate[i], value[i] / value[to]);
                RAISE(now.best_bundle[i], won->worth[i]);
                RAISE(now.peak, now.best_bundle[i] - now.own[i]);
                RAISE(top, value[i]);
            }
            now.waste += top - value[to];
        }
        finished = now; /* or the compiler would drop what no one reads */
        waste += now.waste;
    }
    printf("%f %f\n", (double)(clock() - began) / CLOCKS_PER_SEC, waste / games);
}
