/* Opens both segments in the current folder, fills every field with a value of
 * its own, and waits. The test reads them with the Go packages. */
#include "tidelock.h"

#include <stdio.h>

int main(void) {
    static tl_message m;
    static tl_entry e = {0, 2, 3, 4, 5, 6, 7, 8, 1, 0, {9, 10}};
    tl_executive x;
    tl_device d;
    char in[3];
    int i;
    if (tl_executive_open(&x, "control") || tl_device_open(&d, "device", 3, 60, 1000, 0)) return 1;
    tl_executive_beat(&x, TL_ACTIVATING_OBJECT);
    tl_executive_log(&x, &e, 2);
    fprintf(stderr, "ready\n");
    while (tl_device_wait(&d, in) != TL_FRAME) {}
    memcpy(m.values + 57, in, 3);
    tl_device_send(&d, m.values);
    for (i = 0; i < 20000; i++) { /* each ring wraps */
        while ((i % 2 ? tl_executive_command(&x, &m) : tl_executive_input(&x, &m)) != 1) tl_executive_wait(&x, 10000);
        m.kind += 1, m.encounter += 2, m.object += 3, m.revision += 4, m.time += 5, m.until += 6;
        tl_put_float(&m, "twice", 2 * tl_get_float(&m, "once", 0));
        while (!tl_executive_report(&x, &m)) {}
    }
    tl_device_close(&d);
    tl_executive_close(&x);
    return 0;
}
