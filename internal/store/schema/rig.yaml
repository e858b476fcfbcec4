# yaml-language-server: $schema=rig.schema.json
#
#   tidelock simhw --rig rig.yaml &    # stands in for the board, until you have one
#   tidelock run scenario.yaml --rig rig.yaml
version: 1
frame: 1ms
devices:
  - name: bench
    driver: serial      # or shm, or modbus
    port: bench.tty     # simhw makes this one; a real board is at /dev/ttyUSB0 or the like
    baud: 115200
    framing: cobs       # or slip, line, nmea, length, fixed
    checksum: crc32
    every: 10ms         # how often it is sent a frame
    timeout: 500ms      # silence for this long is a fault, and the board must then go safe by itself
    send:
      - {name: encounter, type: u32}   # 0: be safe. A new number: reset.
      - {name: sequence, type: u32}    # counts frames
      - {name: stimulus, type: f32}    # 1 when one ship is at the actuation range
    receive:
      - {name: encounter, type: u32}   # echoed
      - {name: sequence, type: u32}    # echoed
      - {name: actuations, type: u16}  # the total since the encounter began
