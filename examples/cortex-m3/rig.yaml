version: 1
devices:
  - name: board
    driver: serial
    port: board.tty     # ./run links this to QEMU; a real board is at /dev/ttyUSB0 or the like
    baud: 115200
    framing: cobs
    checksum: crc16-ccitt
    timeout: 2s
    boot: 10s
    send:
      - {name: encounter, type: u8}
      - {name: sequence, type: u16}
      - {name: temperature, type: i16, scale: 0.01, unit: °C, safe: 99}
    receive:
      - {name: encounter, type: u8}
      - {name: sequence, type: u16}
      - {name: heater, type: u8, bits: 1}
      - {name: sensor_fault, type: u8, bits: 1}
