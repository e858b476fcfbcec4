version: 1
frame: 2ms
devices:
  - name: motor
    driver: serial
    port: motor.tty
    baud: 460800
    framing: cobs
    checksum: crc16-ccitt
    timeout: 500ms
    send:
      - {name: encounter, type: u8}
      - {name: sequence, type: u16}
      - {name: duty, type: i16, scale: 0.0001, safe: 0}
    receive:
      - {name: encounter, type: u8}
      - {name: sequence, type: u16}
      - {name: rpm, type: f32, unit: rpm}
