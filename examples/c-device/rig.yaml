version: 1
devices:
  - name: bench
    driver: shm
    path: bench.shm
    timeout: 1s
    send:    [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: stimulus, type: f32}]
    receive: [{name: encounter, type: u32}, {name: sequence, type: u32}, {name: actuations, type: u16}]
