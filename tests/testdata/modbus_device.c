/* Unit 7 on libmodbus, with 16 of each table.
 * Holding registers: encounter 0, sequence 1-2, stimulus 4-5. Coil 3 arms it.
 * Input registers: encounter 0, sequence 1-2, actuations 8. Discrete input 2 repeats the coil. */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    modbus_t *bus = modbus_new_rtu(argv[argc - 1], 115200, 'N', 8, 1);
    modbus_mapping_t *map = modbus_mapping_new(16, 16, 16, 16);
    uint16_t *holding = map->tab_registers, *input = map->tab_input_registers;
    uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
    int high = 0;
    if (modbus_set_slave(bus, 7) || modbus_connect(bus)) return 1;
    fprintf(stderr, "ready\n");
    for (;;) {
        int size = modbus_receive(bus, request), was_high = high;
        uint32_t bits;
        float stimulus;
        if (size < 0 && errno != ETIMEDOUT && errno < MODBUS_ENOBASE) return 1;
        if (size <= 0) continue;
        modbus_reply(bus, request, size, map);
        if (holding[0] != input[0]) input[8] = 0, was_high = 0;
        bits = (uint32_t)holding[4] << 16 | holding[5];
        memcpy(&stimulus, &bits, 4);
        high = map->tab_bits[3] && holding[0] && stimulus >= 1;
        input[8] += high && !was_high;
        memcpy(input, holding, 6);
        map->tab_input_bits[2] = map->tab_bits[3];
    }
}
