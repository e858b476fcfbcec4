/* A lab's own real-time simulator, in the executive's place behind the bridge.
 * It sails the ships that it is handed, and fires when one comes within the
 * actuation range. A second argument runs it at that multiple of real time.
 *
 *     tidelock header --out tidelock.h
 *     cc -O2 -I. -o simulator simulator.c -lm
 *     ./simulator lab.shm &
 *     tidelock run --executive lab.shm
 */
#include "tidelock.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { FRAME_NS = 1000000, PUBLISH_FRAMES = 100, MAX_SHIPS = 64, MAX_WAITING = 256 };

/* A ship runs straight from (x, y) at the time since. */
struct ship { uint32_t object; int64_t since, entered, closest_at; double x, y, speed, heading, closest; };

static tl_executive executive;
static tl_message begin, waiting[MAX_WAITING];
static struct ship ships[MAX_SHIPS];
static int ship_total, waiting_total;
static const char *fault;

static tl_message *message(uint32_t kind, uint32_t object, int64_t time) {
    static tl_message m;
    m.kind = kind, m.encounter = begin.encounter, m.object = object, m.time = time, m.size = 0;
    return &m;
}

static void report(const tl_message *m) {
    if (!tl_executive_report(&executive, m)) fault = "the ring of reports is full";
}

static void report_count(uint32_t kind, uint32_t object, int64_t time, int count) {
    tl_message *m = message(kind, object, time);
    tl_put_count(m, "ship_count", count);
    report(m);
}

/* sail moves a ship on to the time, and returns its range. */
static double sail(struct ship *s, int64_t time) {
    double run = s->speed * (double)(time - s->since) / 1e9, heading = s->heading * M_PI / 180, range;
    s->x += run * sin(heading), s->y += run * cos(heading), s->since = time;
    range = hypot(hypot(s->x - tl_get_float(&begin, "x_position", 0), s->y - tl_get_float(&begin, "y_position", 0)), tl_get_float(&begin, "z_position", 0));
    if (range < s->closest) s->closest = range, s->closest_at = time;
    return range;
}

static void report_ship(uint32_t kind, const struct ship *s) {
    tl_message *m = message(kind, s->object, s->since);
    tl_put_float(m, "x_position", s->x), tl_put_float(m, "y_position", s->y);
    tl_put_float(m, "speed", s->speed), tl_put_float(m, "heading", s->heading);
    report(m);
}

static void release(struct ship *s) {
    tl_message *m;
    report_ship(TL_UPDATE, s);
    m = message(TL_RELEASED, s->object, s->since);
    tl_put_time(m, "Entry_Time", s->entered), tl_put_time(m, "Closest_Time", s->closest_at), tl_put_float(m, "Closest_Range", s->closest);
    report(m);
    *s = ships[--ship_total];
}

static void apply(const tl_message *in) {
    struct ship *s = ships;
    while (s < ships + ship_total && s->object != in->object) s++;
    if (s < ships + ship_total) {
        sail(s, in->time);
        s->speed = tl_get_float(in, "New_Speed", s->speed), s->heading = tl_get_float(in, "New_Heading", s->heading);
        if (in->kind == TL_RELEASE) release(s);
    } else if (in->kind == TL_ACTIVATE && ship_total == MAX_SHIPS) {
        fault = "too many ships";
    } else if (in->kind == TL_ACTIVATE) {
        struct ship joined = {in->object, in->time, in->time, in->time, tl_get_float(in, "x_position", 0), tl_get_float(in, "y_position", 0),
                              tl_get_float(in, "speed", 0), tl_get_float(in, "heading", 0), INFINITY};
        ships[ship_total++] = joined;
        report_ship(TL_ACTIVATED, s);
    }
}

/* take_inputs applies those that are due, and says whether all up to the time have come. */
static int take_inputs(int64_t time) {
    int kept = 0, i;
    while (waiting_total < MAX_WAITING) {
        tl_message in;
        int got = tl_executive_input(&executive, &in);
        if (got < 0) fault = "the segment is corrupt";
        if (got <= 0) break;
        if (in.encounter != begin.encounter) continue;
        while (in.revision > begin.revision && waiting_total > 0 && waiting[waiting_total - 1].time >= in.time) waiting_total--;
        if (in.revision > begin.revision) begin.revision = in.revision;
        for (i = waiting_total++; i > 0 && waiting[i - 1].time > in.time; i--) waiting[i] = waiting[i - 1];
        waiting[i] = in, begin.until = in.until;
    }
    for (i = 0; i < waiting_total; i++) {
        if (waiting[i].time <= time) apply(&waiting[i]);
        else waiting[kept++] = waiting[i];
    }
    waiting_total = kept;
    return begin.until >= time;
}

static void sleep_until(int64_t due) {
    struct timespec t = {due / 1000000000, due % 1000000000};
    if (tl_now() < due) clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &t, NULL);
}

static void encounter(double speed) {
    double radius = tl_get_float(&begin, "encounter_range", 0), actuation_range = tl_get_float(&begin, "actuation_range", radius);
    int count = tl_get_count(&begin, "ship_count", 1), high = 0, actuations = 0, i;
    int64_t start = tl_now(), period = (int64_t)(FRAME_NS / speed);
    static tl_entry e;
    tl_message command, *last;

    ship_total = waiting_total = 0, fault = NULL, e.encounter = begin.encounter, e.frame = 0, e.time = begin.time;
    while (!fault) {
        double nearest = radius;
        uint32_t object = 0;
        if (!tl_executive_beat(&executive, TL_SIMULATING_ENCOUNTER)) return; /* hardware would go safe here */
        if (tl_executive_command(&executive, &command) > 0 && command.kind == TL_STOP && command.encounter == begin.encounter) break;
        if (!take_inputs(e.time)) {
            sleep_until(tl_now() + FRAME_NS / 10);
            continue;
        }
        sleep_until(start + e.frame * period);
        e.start = tl_now(), e.late = e.start - (start + e.frame * period);

        for (i = ship_total - 1; i >= 0; i--) {
            double range = sail(&ships[i], e.time);
            if (range > radius + 1e-3) release(&ships[i]);
            else if (range < nearest) nearest = range, object = ships[i].object;
        }
        if (object && nearest <= actuation_range && !high) actuations++, report_count(TL_FIRED, object, e.time, --count);
        high = object && nearest <= actuation_range;

        { /* The built-in rig's signals: five out, three in, and the frame that was answered. */
            double number = (double)e.frame, signals[9] = {e.encounter, number, number * FRAME_NS / 1e9, nearest, pow(actuation_range / nearest, 2),
                                                           e.encounter, number, actuations, number};
            memcpy(e.values, signals, sizeof signals);
            e.work = tl_now() - e.start, e.overrun = e.late + e.work > period;
            if (!tl_executive_log(&executive, &e, 9)) fault = "the journal is full";
        }
        if (count == 0 || ship_total == 0) break;
        if (e.frame % PUBLISH_FRAMES == 0) {
            for (i = 0; i < ship_total; i++) report_ship(TL_UPDATE, &ships[i]);
            report_count(TL_UPDATE, 0, e.time, count); /* lets the federation advance to here */
        }
        e.frame++, e.time += FRAME_NS;
    }
    while (ship_total > 0) release(&ships[0]);
    report_count(TL_UPDATE, 0, e.time, count);
    tl_executive_beat(&executive, TL_IDLE);
    last = message(fault ? TL_FAILED : TL_ENDED, 0, e.time);
    if (fault) tl_put(last, "cause", fault, strlen(fault));
    report(last);
}

int main(int argc, char **argv) {
    const char *path = argc > 1 ? argv[1] : "lab.shm", *error;
    double speed = argc > 2 ? atof(argv[2]) : 1;
    if ((error = speed > 0 ? tl_executive_open(&executive, path) : "the speed must be above 0")) {
        fprintf(stderr, "%s: %s\n", path, error);
        return 2;
    }
    fprintf(stderr, "ready\n");
    while (tl_executive_beat(&executive, TL_IDLE)) {
        tl_executive_wait(&executive, 20 * FRAME_NS);
        if (tl_executive_command(&executive, &begin) > 0 && begin.kind == TL_BEGIN) encounter(speed);
    }
    tl_executive_close(&executive);
    return 0;
}
