version: 1
devices:
  - name: board
    driver: serial
    port: board.tty
    baud: 460800
    framing: cobs
    checksum: crc16-ccitt
    send:
      - {name: encounter, type: u8}
      - {name: sequence, type: u16}
      - {name: temperature, type: i16, scale: 0.01, unit: °C, safe: 99}
    receive:
      - {name: encounter, type: u8}
      - {name: sequence, type: u16}
      - {name: heater, type: u8}
