/* A thermostat for the Cortex-M3 of the LM3S6965 board. board.h comes from 'tidelock firmware'. */
#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define CLOCKS_1 REGISTER(0x400FE104)
#define CLOCKS_2 REGISTER(0x400FE108)
#define PINS_A_FUNCTION REGISTER(0x40004420)
#define PINS_A_ENABLE REGISTER(0x4000451C)
#define HEATER_PIN REGISTER(0x40025004) /* PF0, which has the board's LED */
#define PINS_F_OUTPUT REGISTER(0x40025400)
#define PINS_F_ENABLE REGISTER(0x4002551C)
#define UART_DATA REGISTER(0x4000C000)
#define UART_FLAGS REGISTER(0x4000C018)
#define UART_DIVISOR REGISTER(0x4000C024)
#define UART_FRACTION REGISTER(0x4000C028)
#define UART_LINE REGISTER(0x4000C02C)
#define UART_CONTROL REGISTER(0x4000C030)
#define UART_INTERRUPTS REGISTER(0x4000C038)
#define TICK_CONTROL REGISTER(0xE000E010)
#define TICK_RELOAD REGISTER(0xE000E014)
#define INTERRUPTS REGISTER(0xE000E100)

enum { CLOCK_HZ = 12000000, TICK_MS = 10, UART_EMPTY = 0x10, UART_FULL = 0x20, UART_RECEIVED = 0x50, UART_INTERRUPT = 5 };

/* In hundredths of a degree, as the rig's scale has it. */
enum { ON_BELOW = 2080, OFF_ABOVE = 2120, LOWEST_PLAUSIBLE = -3000 };

static volatile uint32_t now_ms;

static void tick(void) { now_ms += TICK_MS; }

/* It only wakes the main loop, which unmasks it again. */
static void uart_received(void) { UART_INTERRUPTS = 0; }

static void set_up(void) {
    const uint32_t sixty_fourths = 4 * CLOCK_HZ / board_BAUD;
    CLOCKS_1 = 0x01;
    CLOCKS_2 = 0x21;
    PINS_A_FUNCTION = PINS_A_ENABLE = 0x03;
    PINS_F_OUTPUT = PINS_F_ENABLE = 0x01;
    UART_DIVISOR = sixty_fourths / 64;
    UART_FRACTION = sixty_fourths % 64;
    UART_LINE = 0x70;     /* 8 bits, with FIFOs */
    UART_CONTROL = 0x301; /* both ways */
    INTERRUPTS = 1 << UART_INTERRUPT;
    TICK_RELOAD = CLOCK_HZ / 1000 * TICK_MS - 1;
    TICK_CONTROL = 7;
}

static void sleep_until_something_happens(void) {
    __asm__ volatile("cpsid i");
    UART_INTERRUPTS = UART_RECEIVED;
    if (UART_FLAGS & UART_EMPTY) __asm__ volatile("wfi");
    __asm__ volatile("cpsie i");
}

static void send(const uint8_t *bytes, size_t size) {
    while (size--) {
        while (UART_FLAGS & UART_FULL) {}
        UART_DATA = *bytes++;
    }
}

static void control(const board_in *in, board_out *out) {
    out->sensor_fault = in->temperature < LOWEST_PLAUSIBLE;
    if (in->temperature < ON_BELOW) out->heater = 1;
    if (in->temperature > OFF_ABOVE || in->encounter == 0) out->heater = 0;
#ifndef PLANTED_BUG /* which takes a broken sensor for a cold room */
    if (out->sensor_fault) out->heater = 0;
#endif
}

static void run(void) {
    static board_link link;
    static board_out out;
    board_in in;
    uint8_t frame[board_MAX_FRAME];
    for (set_up();; sleep_until_something_happens()) {
        while (!(UART_FLAGS & UART_EMPTY)) {
            if (!board_feed(&link, (uint8_t)UART_DATA, &in)) continue;
            if (link.began) out.heater = 0;
            control(&in, &out);
            send(frame, board_encode(&link, &out, frame));
        }
        if (board_stalled(&link, now_ms)) out.heater = 0;
        HEATER_PIN = out.heater;
    }
}

extern uint32_t zeros_start[], zeros_end[], stack_top[];

void reset(void) {
    for (volatile uint32_t *word = zeros_start; word < zeros_end; word++) *word = 0;
    run();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[16 + UART_INTERRUPT])(void);
} vectors = {stack_top, {reset, [14] = tick, [15 + UART_INTERRUPT] = uart_received}};
