version: 1
devices:
  - name: bench
    driver: serial
    port: rig.tty
    baud: 115200
    framing: line
    every: 10ms
    timeout: 1s
    send:    [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: stimulus, type: f32}]
    receive: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: actuations, type: u16}]
