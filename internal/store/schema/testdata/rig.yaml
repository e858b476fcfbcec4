# Every part of the format, for the schema's test.
version: 1
devices:
  - {name: a, driver: shm, path: a, byte_order: big, send: [{name: x, type: u8}]}
  - {name: b, driver: serial, port: b, every: 50ms, framing: line, checksum: xor, parity: even, flow: none, receive: [{name: x, type: u8}]}
  - {name: c, driver: serial, port: c, every: 50ms, framing: length, length_type: u8}
  - {name: d, driver: modbus, port: d, every: 50ms, word_order: big, writes: single, send: [{name: x, type: u16, register: 0}], receive: [{name: y, type: u16, register: 1}]}
  - {name: e, driver: udp, address: "127.0.0.1:5000", bit_order: msb}
  - {name: f, driver: can, interface: can0, dbc: testdata/bus.dbc, send: [{message: Command, checksum: {signal: Sum, kind: xor}}], receive: [{message: Status}]}
  - {name: g, driver: slcan, port: g, bitrate: 500k, dbc: testdata/bus.dbc, receive: [{message: Status}]}
