/* A device on a generated header, in C or C++. It answers with what it is sent.
 * With "fuzz ROUNDS" it feeds itself damaged frames. Otherwise it is on UDP if its rig is, or else on standard input. */
#include <arpa/inet.h>
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench.h"

static bench_link link_;

static size_t answer(const bench_in *in, uint8_t *frame) {
    bench_out out;
    memset(&out, 0xEE, sizeof out);
    out.small = in->small, out.wide = in->wide, out.real = in->real, out.double_ = in->double_, out.a_b = in->a_b;
    memcpy(out.list, in->list, sizeof out.list);
    size_t size = bench_encode(&link_, &out, frame);
    assert(size <= bench_MAX_FRAME);
    return size;
}

static int feed(const uint8_t *bytes, size_t size, bench_in *in) {
    int frames = 0;
    while (size--) frames += bench_feed(&link_, *bytes++, in);
    return frames;
}

/* Both ways have one layout, so the device's own answers are frames to it. */
static int fuzz(long rounds) {
    uint8_t *good = (uint8_t *)malloc(bench_MAX_FRAME), bad[3 * bench_MAX_FRAME];
    bench_in sent, got;
    bench_safe(&got);
    assert(got.small == -3 && bench_stalled(&link_, 0));
    for (uint32_t now = 0xFFFFFF00u; rounds--; now += 2 * bench_TIMEOUT_MS) {
        for (size_t i = 0; i < sizeof sent; i++) ((uint8_t *)&sent)[i] = (uint8_t)(rand() % 3 ? rand() : "\0\xC0\xDB\xFF"[rand() % 4]);
        link_.sequence++;
        size_t size = answer(&sent, good), length = (size_t)rand() % sizeof bad;
        for (size_t i = 0; i < length; i++) bad[i] = rand() % 20 ? good[i % size] : (uint8_t)(rand() % 2 ? rand() : "0e-.,*$\n9"[rand() % 9]);
        feed(bad, length, &got);
#ifdef bench_PORT
        bench_datagram(&link_, bad, length, &got);
        assert(bench_stalled(&link_, now - bench_TIMEOUT_MS) + bench_stalled(&link_, now) && bench_datagram(&link_, good, size, &got));
#else
        feed(good, size, &got); /* it may be lost with the damage before it */
        link_.sequence++;
        assert(feed(good, size, &got) == 1);
#endif
        assert(got.wide == sent.wide && memcmp(got.list, sent.list, sizeof got.list) == 0);
        assert(got.real == sent.real || sent.real != sent.real);
        double error = got.double_ - sent.double_, limit = (sent.double_ < 0 ? -sent.double_ : sent.double_) * 2e-14 + 1e-300;
        assert((error <= limit && error >= -limit) || sent.double_ - sent.double_ != 0);
        link_.news = 1;
        assert(!bench_stalled(&link_, now) && !bench_stalled(&link_, now + bench_TIMEOUT_MS - 1) && bench_stalled(&link_, now + bench_TIMEOUT_MS));
    }
    free(good);
    return 0;
}

int main(int argc, char **argv) {
    uint8_t bytes[2048], frame[bench_MAX_FRAME];
    bench_link start = {0};
    bench_in in;
    link_ = start;
    if (argc > 2) return fuzz(atol(argv[2]));
#ifdef bench_PORT
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    memset(&address, 0, size);
    address.sin_family = AF_INET, address.sin_port = htons(bench_PORT), address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    if (bind(fd, (struct sockaddr *)&address, size)) return 1;
    for (ssize_t n; (n = recvfrom(fd, bytes, sizeof bytes, 0, (struct sockaddr *)&address, &size)) >= 0;) {
        if (bench_datagram(&link_, bytes, (size_t)n, &in)) sendto(fd, frame, answer(&in, frame), 0, (struct sockaddr *)&address, size);
    }
#endif
    for (ssize_t n; (n = read(0, bytes, sizeof bytes)) > 0;) {
        for (ssize_t i = 0; i < n; i++) {
            if (bench_feed(&link_, bytes[i], &in) && write(0, frame, answer(&in, frame)) < 0) return 1;
        }
    }
    return 0;
}
