version: 1
frame: 1ms
devices:
  - name: board
    driver: serial
    port: board.tty
    baud: 115200
    framing: cobs
    checksum: crc32
    every: 10ms
    timeout: 500ms
    send:    [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: stimulus, type: f32}]
    receive: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: actuations, type: u16}]

  - name: supply
    driver: modbus
    port: supply.tty
    baud: 38400
    unit: 3
    every: 250ms
    timeout: 1s
    send:
      - {name: volts, type: u16, register: 0, scale: 0.01, value: 12, safe: 0}
      - {name: enabled, coil: 0, value: 1, safe: 0}
    receive:
      - {name: volts, type: u16, input_register: 0, scale: 0.01}

  - name: display
    driver: shm
    path: display.shm
    every: 50ms
    send:    [{name: time, type: f64}, {name: range, type: f32, safe: 9999}]
    receive: []
