/* A device in C, over shared memory: it counts each time the stimulus rises to 1.
 *
 *     tidelock header --out tidelock.h
 *     cc -O2 -I. -o device device.c
 *     ./device bench.shm &
 *     tidelock run --rig rig.yaml
 */
#include "tidelock.h"

#include <signal.h>
#include <stdio.h>

/* The rig's send and receive fields, in their order. */
struct TL_PACKED input { uint32_t encounter, sequence; float stimulus; };
struct TL_PACKED output { uint32_t encounter, sequence; uint16_t actuations; };

static volatile sig_atomic_t stopping;
static void stop(int number) { stopping = number; }

int main(int argc, char **argv) {
    const char *path = argc > 1 ? argv[1] : "bench.shm", *error;
    struct input in;
    struct output out = {0, 0, 0};
    tl_device device;
    int high = 0;

    if ((error = tl_device_open(&device, path, sizeof in, sizeof out, 1000, 0))) {
        fprintf(stderr, "%s: %s\n", path, error);
        return 2;
    }
    signal(SIGINT, stop);
    signal(SIGTERM, stop);
    fprintf(stderr, "ready\n");
    while (!stopping) {
        int event = tl_device_wait(&device, &in);
        if (event == TL_NOTHING) continue;
        if (in.encounter != out.encounter) { /* a stall reads as encounter 0 too */
            if (in.encounter == 0) fprintf(stderr, "safe: %s\n", event == TL_STALLED ? "stalled" : "idle");
            out.actuations = 0, high = 0;
        }
        if (in.encounter != 0 && in.stimulus >= 1 && !high) out.actuations++;
        high = in.encounter != 0 && in.stimulus >= 1;
        out.encounter = in.encounter, out.sequence = in.sequence;
        if (event == TL_FRAME) tl_device_send(&device, &out);
    }
    tl_device_close(&device);
    return 0;
}
