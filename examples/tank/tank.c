/* A water tank as an FMU of FMI 2: area * d(level)/dt = inflow - leak * level. It needs no header of the standard's. */
#include <math.h>
#include <stdlib.h>

enum { LEVEL, INFLOW, AREA, LEAK, VARIABLES }; /* the valueReferences of modelDescription.xml */
enum { OK, ERROR = 3 };

typedef struct { void (*log)(void *, const char *, int, const char *, const char *, ...); } Callbacks;
typedef struct { double v[VARIABLES]; Callbacks callbacks; } Tank;

Tank *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources, const Callbacks *callbacks, int visible, int logging) {
    Tank *t = malloc(sizeof *t);
    if (t) *t = (Tank){{0, 0, 1, 0.1}, *callbacks};
    return t;
}

int fmi2DoStep(Tank *t, double now, double step, int final) {
    double *v = t->v, settled = v[INFLOW] / v[LEAK];
    if (v[AREA] <= 0) {
        t->callbacks.log(NULL, "tank", ERROR, "error", "the area is %g %s, and must be above %d", v[AREA], "m2", 0);
        return ERROR;
    }
    v[LEVEL] = settled + (v[LEVEL] - settled) * exp(-v[LEAK] * step / v[AREA]);
    return OK;
}

int fmi2GetReal(Tank *t, const unsigned *references, size_t n, double *values) {
    while (n--) values[n] = t->v[references[n]];
    return OK;
}

int fmi2SetReal(Tank *t, const unsigned *references, size_t n, const double *values) {
    while (n--) t->v[references[n]] = values[n];
    return OK;
}

int fmi2SetupExperiment(Tank *t, int has_tolerance, double tolerance, double start, int has_stop, double stop) { return OK; }
int fmi2EnterInitializationMode(Tank *t) { return OK; }
int fmi2ExitInitializationMode(Tank *t) { return OK; }
int fmi2Terminate(Tank *t) { return OK; }
void fmi2FreeInstance(Tank *t) { free(t); }
