/* tidelock.h: join a Tidelock run from C, through shared memory.
 *
 * C99 or C++ on little-endian Linux, with GCC or Clang. There is nothing to link.
 * Include it before any system header. 'tidelock header' writes this file, and
 * docs/segments.md gives the layouts byte by byte.
 *
 *   tl_device_*      your program is a device of a rig
 *   tl_executive_*   your simulator takes the executive's place behind the bridge
 *
 * Only the open, close and wait functions block. Use each object from one thread.
 */
#ifndef TIDELOCK_H
#define TIDELOCK_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif

#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#ifndef O_CLOEXEC
#error "include tidelock.h before any system header"
#endif
#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Tidelock's segments are little-endian"
#endif

/* Atomics are sequentially consistent, as Go's are. */
#define TL_LOAD(word) __atomic_load_n(&(word), __ATOMIC_SEQ_CST)
#define TL_STORE(word, value) __atomic_store_n(&(word), (value), __ATOMIC_SEQ_CST)

/* tl_now returns CLOCK_MONOTONIC in nanoseconds. */
static inline int64_t tl_now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (int64_t)t.tv_sec * 1000000000 + t.tv_nsec;
}

/* ---- Segments ---- */

typedef struct {
    char magic[8], kind[4];
    uint32_t version, size, shape;
    uint32_t attached[2];
    uint8_t unused[32];
} tl_header;

typedef struct {
    const char *path;
    int fd, side;
    tl_header made, *header;
} tl_segment;

enum { TL_OFD_GETLK = 36, TL_OFD_SETLK = 37, TL_OFD_SETLKW = 38, TL_AGREED = offsetof(tl_header, attached) };

/* tl_lock returns the type of the lock afterwards, or -1. */
static inline int tl_lock(int fd, int command, short type, int byte) {
    struct flock lock;
    memset(&lock, 0, sizeof lock);
    lock.l_type = type, lock.l_start = byte, lock.l_len = 1;
    while (fcntl(fd, command, &lock) < 0)
        if (errno != EINTR) return -1;
    return lock.l_type;
}

static inline int tl_peer_holds_lock(const tl_segment *s) { return tl_lock(s->fd, TL_OFD_GETLK, F_WRLCK, 2 - s->side) == F_WRLCK; }

/* tl_peer_dead says whether the other side has attached, and has ended since. */
static inline int tl_peer_dead(const tl_segment *s) { return TL_LOAD(s->header->attached[1 - s->side]) && !tl_peer_holds_lock(s); }

static inline int tl_still_named(const tl_segment *s, struct stat *mine) {
    struct stat named;
    return fstat(s->fd, mine) == 0 && stat(s->path, &named) == 0 && mine->st_dev == named.st_dev && mine->st_ino == named.st_ino;
}

static inline const char *tl_attach(tl_segment *s, unsigned mode) {
    static const char zeros[TL_AGREED] = {0};
    char found[TL_AGREED] = {0};
    off_t size = (off_t)(sizeof(tl_header) + s->made.size);
    struct stat file;
    void *mapped;
    for (;;) { /* again if the last user removed the file meanwhile */
        if ((s->fd = open(s->path, O_RDWR | O_CLOEXEC)) < 0 && errno == ENOENT)
            s->fd = open(s->path, O_RDWR | O_CLOEXEC | O_CREAT | O_NOFOLLOW, 0600);
        if (s->fd < 0 && errno == EACCES) return "permission denied (run both sides as one user, or give the segment a wider mode)";
        if (s->fd < 0 || tl_lock(s->fd, TL_OFD_SETLKW, F_WRLCK, 0) < 0) return strerror(errno);
        if (tl_still_named(s, &file)) break;
        close(s->fd);
    }
    if (!S_ISREG(file.st_mode)) return "not a regular file";
    if (!(mode & 077) && file.st_uid != geteuid()) return "belongs to another user (remove it, or give the segment a wider mode)";
    if (tl_lock(s->fd, TL_OFD_SETLK, F_WRLCK, 1 + s->side) < 0) return "another process holds this side of it (stop that process)";
    if (pread(s->fd, found, sizeof found, 0) < 0) return strerror(errno);
    if (tl_peer_holds_lock(s)) {
        if (memcmp(found, &s->made, offsetof(tl_header, size))) return "in use with another kind or version (write tidelock.h anew, or choose another path)";
        if (memcmp(found, &s->made, sizeof found) || file.st_size < size) return "the other side has another size (give both the same fields, with no padding)";
    } else if (memcmp(found, s->made.magic, 8) && memcmp(found, zeros, sizeof found)) {
        return "not a Tidelock segment, and left as it is (remove it, or choose another path)";
    } else if ((file.st_uid == geteuid() && fchmod(s->fd, mode | 0600)) || ftruncate(s->fd, 0) ||
               (errno = posix_fallocate(s->fd, 0, size)) || pwrite(s->fd, memcpy(found, &s->made, sizeof found), sizeof found, 0) < 0) {
        return strerror(errno);
    }
    if ((mapped = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, s->fd, 0)) == MAP_FAILED) return strerror(errno);
    s->header = (tl_header *)mapped;
    TL_STORE(s->header->attached[s->side], 1);
    tl_lock(s->fd, TL_OFD_SETLK, F_UNLCK, 0);
    return NULL;
}

static inline const char *tl_open(tl_segment *s, const char *path, const char *kind, uint32_t size, uint32_t shape, int side, unsigned mode) {
    const char *error;
    memset(s, 0, sizeof *s);
    memcpy(s->made.magic, "TIDELOCK", 8);
    memcpy(s->made.kind, kind, 4);
    s->made.version = 1, s->made.size = size, s->made.shape = shape, s->path = path, s->side = side;
    if ((error = tl_attach(s, mode)) && s->fd >= 0) close(s->fd);
    return error;
}

/* tl_close detaches. The last side to leave removes the file. */
static inline void tl_close(tl_segment *s) {
    struct stat file;
    if (tl_lock(s->fd, TL_OFD_SETLKW, F_WRLCK, 0) >= 0 && !tl_peer_holds_lock(s) && tl_still_named(s, &file)) unlink(s->path);
    munmap(s->header, sizeof(tl_header) + s->made.size);
    close(s->fd);
}

/* A bell is a counter that the other side may sleep on. */
typedef struct { uint32_t count, sleeper; } tl_bell;

static inline void tl_bell_set(tl_bell *b, uint32_t count) {
    TL_STORE(b->count, count);
    if (TL_LOAD(b->sleeper)) syscall(SYS_futex, &b->count, 1, 1, NULL, NULL, 0);
}

/* tl_bell_wait returns once the count differs from seen, after ns, or on a signal. */
static inline void tl_bell_wait(tl_bell *b, uint32_t seen, int64_t ns) {
    long limit[2];
    limit[0] = (long)(ns / 1000000000), limit[1] = (long)(ns % 1000000000);
    TL_STORE(b->sleeper, 1);
    syscall(SYS_futex, &b->count, 0, seen, limit, NULL, 0);
    TL_STORE(b->sleeper, 0);
}

/* ---- A device ---- */

#define TL_SLOT_SIZE(n) ((sizeof(tl_bell) + (n) + 63) / 64 * 64)
/* TL_PACKED goes after "struct": a rig's fields have no padding. */
#define TL_PACKED __attribute__((packed))

typedef struct {
    tl_segment segment;
    tl_bell *in, *out; /* each is followed by its value */
    size_t in_size, out_size;
    uint32_t seen;
    int64_t timeout, heard; /* heard is 0 after a stall */
} tl_device;

/* tl_device_open returns NULL, or what went wrong. The sizes are those of the rig's
 * send and receive fields, and timeout_ms is its timeout. A mode of 0 keeps the
 * segment private to its user. The path must stay valid until tl_device_close. */
static inline const char *tl_device_open(tl_device *d, const char *path, size_t in_size, size_t out_size, int timeout_ms, unsigned mode) {
    const char *error = tl_open(&d->segment, path, "DEVC", (uint32_t)(TL_SLOT_SIZE(in_size) + TL_SLOT_SIZE(out_size)), (uint32_t)(in_size << 16 | out_size), 1, mode);
    if (error) return error;
    d->in = (tl_bell *)(d->segment.header + 1);
    d->out = d->in + TL_SLOT_SIZE(in_size) / sizeof(tl_bell);
    d->in_size = in_size, d->out_size = out_size, d->timeout = (int64_t)timeout_ms * 1000000, d->heard = 0;
    d->seen = TL_LOAD(d->in->count); /* what is there already may be a dead executive's */
    return NULL;
}

enum { TL_NOTHING, TL_FRAME, TL_STALLED };

/* tl_device_poll returns TL_FRAME with the executive's latest frame in *in, or
 * TL_NOTHING, after which *in holds nothing of use. When no frame has come for the
 * time-out it returns TL_STALLED, once, and fills *in with zeros. That reads as
 * encounter 0, so the code that goes safe on idle goes safe on a stall too. */
static inline int tl_device_poll(tl_device *d, void *in) {
    uint32_t version = TL_LOAD(d->in->count);
    if (version != d->seen && version % 2 == 0) {
        memcpy(in, d->in + 1, d->in_size);
        __atomic_thread_fence(__ATOMIC_SEQ_CST); /* the copy comes before the second look */
        if (TL_LOAD(d->in->count) == version) {
            d->seen = version, d->heard = tl_now();
            return TL_FRAME;
        }
    }
    if (!d->heard || tl_now() - d->heard < d->timeout) return TL_NOTHING;
    memset(in, 0, d->in_size);
    d->heard = 0;
    return TL_STALLED;
}

/* tl_device_wait is tl_device_poll, but sleeps for up to the time-out if there is nothing. */
static inline int tl_device_wait(tl_device *d, void *in) {
    uint32_t version = TL_LOAD(d->in->count);
    int64_t left = d->heard ? d->heard + d->timeout - tl_now() : d->timeout;
    if ((version == d->seen || version % 2) && left > 0) tl_bell_wait(d->in, version, left);
    return tl_device_poll(d, in);
}

/* tl_device_send publishes an answer. */
static inline void tl_device_send(tl_device *d, const void *out) {
    uint32_t version = __atomic_or_fetch(&d->out->count, 1, __ATOMIC_SEQ_CST) + 1;
    __atomic_thread_fence(__ATOMIC_SEQ_CST); /* the odd version comes before the copy */
    memcpy(d->out + 1, out, d->out_size);
    tl_bell_set(d->out, version ? version : 2);
}

static inline void tl_device_close(tl_device *d) { tl_close(&d->segment); }

/* ---- An executive ---- */

enum { TL_NOT_RUNNING, TL_IDLE, TL_ACTIVATING_OBJECT, TL_SIMULATING_ENCOUNTER };
enum {
    TL_BEGIN = 1, TL_STOP, TL_FREEZE, TL_RESUME, TL_SET_SPEED, TL_SET_OUTPUT, /* commands */
    TL_ACTIVATE = 16, TL_CHANGE, TL_RELEASE,                                  /* inputs */
    TL_ACTIVATED = 32, TL_UPDATE, TL_FIRED, TL_RELEASED, TL_ENDED, TL_FAILED  /* reports */
};
enum { TL_MAX_MESSAGE = 1024, TL_MAX_SIGNALS = 256 };

/* A ring's data follows it. */
typedef struct {
    tl_bell head;
    uint8_t unused1[56];
    tl_bell tail;
    uint8_t unused2[56];
} tl_ring;

typedef struct {
    uint32_t state, heartbeat;
    uint8_t unused[56];
    tl_ring commands;
    uint8_t command_data[4 << 10];
    tl_ring inputs;
    uint8_t input_data[64 << 10];
    tl_ring reports;
    uint8_t report_data[1 << 20];
    tl_ring journal;
    uint8_t journal_data[4 << 20];
} tl_control;

typedef struct {
    uint32_t kind, encounter, object, revision;
    int64_t time, until; /* logical nanoseconds */
    uint8_t values[TL_MAX_MESSAGE - 32];
    size_t size; /* of the values; not sent */
} tl_message;

/* A frame's record for the log. Values follow the signals of the rig that 'run' is given. */
typedef struct {
    uint32_t kind, encounter;
    int64_t frame, number, time, start, late, work;
    uint32_t overrun, unused;
    double values[TL_MAX_SIGNALS];
} tl_entry;

typedef struct {
    tl_segment segment;
    tl_control *control;
} tl_executive;

static inline int tl_push(tl_ring *r, uint32_t capacity, const void *record, size_t size) {
    uint8_t *data = (uint8_t *)r + sizeof *r;
    uint32_t length = (uint32_t)size, head = TL_LOAD(r->head.count) & ~3u, need = 4 + (length + 3) / 4 * 4;
    uint32_t at = (head + 4) % capacity, first = capacity - at < length ? capacity - at : length;
    if ((uint64_t)(head - TL_LOAD(r->tail.count)) + need > capacity) return 0;
    memcpy(data + head % capacity, &length, 4);
    memcpy(data + at, record, first);
    memcpy(data, (const uint8_t *)record + first, length - first);
    tl_bell_set(&r->head, head + need);
    return 1;
}

static inline int tl_pop(tl_ring *r, uint32_t capacity, tl_message *m) {
    const uint8_t *data = (const uint8_t *)r + sizeof *r;
    uint32_t tail = TL_LOAD(r->tail.count), used = TL_LOAD(r->head.count) - tail, at = (tail + 4) % capacity, length, first;
    if (used == 0) return 0;
    if (tail % 4 || used > capacity) return -1;
    memcpy(&length, data + tail % capacity, 4);
    if (length < offsetof(tl_message, values) || length > TL_MAX_MESSAGE || 4 + length > used) return -1;
    first = capacity - at < length ? capacity - at : length;
    memcpy(m, data + at, first);
    memcpy((uint8_t *)m + first, data, length - first);
    m->size = length - offsetof(tl_message, values);
    tl_bell_set(&r->tail, tail + 4 + (length + 3) / 4 * 4);
    return 1;
}

/* tl_executive_open returns NULL, or what went wrong. */
static inline const char *tl_executive_open(tl_executive *x, const char *path) {
    const char *error = tl_open(&x->segment, path, "CTRL", sizeof(tl_control), 0, 0, 0);
    x->control = error ? NULL : (tl_control *)(x->segment.header + 1);
    return error;
}

/* tl_executive_beat shows the state, and that you live. Call it ten times a second
 * or more. It returns 0 once the bridge is gone: then go safe, and close. */
static inline int tl_executive_beat(tl_executive *x, uint32_t state) {
    TL_STORE(x->control->state, state);
    __atomic_add_fetch(&x->control->heartbeat, 1, __ATOMIC_SEQ_CST);
    return !tl_peer_dead(&x->segment) && !memcmp(x->segment.header, &x->segment.made, TL_AGREED);
}

/* These two return 1 with a message, 0 without, and -1 if the segment is corrupt. */
static inline int tl_executive_command(tl_executive *x, tl_message *m) { return tl_pop(&x->control->commands, sizeof x->control->command_data, m); }
static inline int tl_executive_input(tl_executive *x, tl_message *m) { return tl_pop(&x->control->inputs, sizeof x->control->input_data, m); }

/* tl_executive_wait sleeps until there may be a command, or for ns. */
static inline void tl_executive_wait(tl_executive *x, int64_t ns) { tl_bell_wait(&x->control->commands.head, TL_LOAD(x->control->commands.tail.count), ns); }

/* These two return 0 if their ring is full. */
static inline int tl_executive_report(tl_executive *x, const tl_message *m) {
    return tl_push(&x->control->reports, sizeof x->control->report_data, m, offsetof(tl_message, values) + m->size);
}

static inline int tl_executive_log(tl_executive *x, tl_entry *frame, size_t signals) {
    frame->kind = 1;
    return signals <= TL_MAX_SIGNALS && tl_push(&x->control->journal, sizeof x->control->journal_data, frame, offsetof(tl_entry, values) + 8 * signals);
}

static inline void tl_executive_close(tl_executive *x) {
    TL_STORE(x->control->state, TL_NOT_RUNNING);
    tl_close(&x->segment);
}

/* ---- A message's values: named bytes, big-endian as HLA encodes them ---- */

/* tl_get returns the value of this name if it has this size, or NULL. */
static inline const uint8_t *tl_get(const tl_message *m, const char *name, size_t size) {
    size_t at, name_size = 0, data_size = 0;
    for (at = 0; at + 3 <= m->size; at += 3 + name_size + data_size) {
        const uint8_t *v = m->values + at;
        name_size = v[0], data_size = v[1] + 256u * v[2];
        if (at + 3 + name_size + data_size > m->size) break;
        if (data_size == size && name_size == strlen(name) && !memcmp(v + 3, name, name_size)) return v + 3 + name_size;
    }
    return NULL;
}

/* tl_put appends a value, or returns 0 if it does not fit. */
static inline int tl_put(tl_message *m, const char *name, const void *data, size_t size) {
    uint8_t *v = m->values + m->size;
    size_t name_size = strlen(name);
    if (name_size > 255 || m->size + 3 + name_size + size > sizeof m->values) return 0;
    v[0] = (uint8_t)name_size, v[1] = (uint8_t)size, v[2] = (uint8_t)(size >> 8);
    memcpy(v + 3, name, name_size);
    memcpy(v + 3 + name_size, data, size);
    m->size += 3 + name_size + size;
    return 1;
}

static inline double tl_get_float(const tl_message *m, const char *name, double otherwise) {
    const uint8_t *data = tl_get(m, name, 8);
    uint64_t bits;
    if (!data) return otherwise;
    memcpy(&bits, data, 8);
    bits = __builtin_bswap64(bits);
    memcpy(&otherwise, &bits, 8);
    return otherwise;
}

static inline int32_t tl_get_count(const tl_message *m, const char *name, int32_t otherwise) {
    const uint8_t *b = tl_get(m, name, 4);
    return b ? (int32_t)((uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3]) : otherwise;
}

static inline int tl_put_time(tl_message *m, const char *name, int64_t ns) {
    uint64_t bits = __builtin_bswap64((uint64_t)ns);
    return tl_put(m, name, &bits, 8);
}

static inline int tl_put_float(tl_message *m, const char *name, double value) {
    int64_t bits;
    memcpy(&bits, &value, 8);
    return tl_put_time(m, name, bits);
}

static inline int tl_put_count(tl_message *m, const char *name, int32_t count) {
    uint32_t bits = __builtin_bswap32((uint32_t)count);
    return tl_put(m, name, &bits, 4);
}

#endif
