# A PI controller fills a tank, which is an FMU. In this folder: ./build && tidelock test test.yaml --lockstep
version: 1
name: tank
frame: 10ms
duration: 60s
parameters: {setpoint: 1.5}
models:
  tank: {fmu: tank.fmu, start: {leak: 0.2}, every: 100ms}
signals:
  miss: {value: setpoint - tank.level, unit: m}
  tank.inflow: max(2 * miss + 0.4 * integral(miss), 0)
checks:
  - {name: fills, eventually: tank.level > 1.4, to: 20s}
  - {name: settles, always: abs(miss) < 0.01, from: 40s}
abort: tank.level > 3
sweep: {tank.area: [1, 2, 4]}
