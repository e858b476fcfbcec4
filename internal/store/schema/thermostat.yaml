# yaml-language-server: $schema=rig.schema.json
version: 1
devices:
  - name: board
    driver: serial
    port: board.tty     # the emulator makes this one; a real board is at /dev/ttyUSB0 or the like
    baud: 115200
    framing: cobs
    checksum: crc16-ccitt
    every: 10ms
    send:
      - {name: encounter, type: u8}    # 0: be safe. A new number: reset.
      - {name: sequence, type: u16}    # counts frames
      - {name: temperature, type: i16, scale: 0.01, unit: °C, safe: 99}
    receive:
      - {name: encounter, type: u8}    # echoed
      - {name: sequence, type: u16}    # echoed
      - {name: heater, type: u8}
