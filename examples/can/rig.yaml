version: 1
frame: 10ms
devices:
  - name: ecu
    driver: slcan       # or: driver: can, with interface: can0 in place of port
    port: ecu.tty       # the emulator makes this one; an adapter is at /dev/ttyACM0 or the like
    bitrate: 500k
    dbc: heater.dbc
    send:
      - message: Cabin
        counter: Alive
        checksum: {signal: Checksum, kind: crc8-j1850}
        value: {Mode: Comfort}
        safe: {Mode: "Off"}
    receive:
      - {message: Status, timeout: 1s}
