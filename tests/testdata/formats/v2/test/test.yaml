version: 1
name: thermostat
rig: rig.yaml
emulate: logic.yaml
frame: 20ms
duration: 6s
parameters: {loss: 0.02}
models:
  day: {table: outside.csv}
signals:
  room:
    value: prev(room, 15) + dt * (2 * board.heater - loss * (prev(room, 15) - day.outside))
    unit: °C
  board.temperature: room
faults:
  - {signal: board.temperature, from: 3s, to: 3.1s, stuck: 0}   # the sensor's wire is off for a while
checks:
  - {name: warms, eventually: room > 20, to: 15s}
  - {name: holds, always: abs(room - 21) < 0.5, from: 5s}
  - {name: reacts, when: board.temperature < 20, then: board.heater == 1, within: 200ms}
abort: room > 60
cases:
  - {name: tight, set: {loss: 0.01}}
  - {name: draughty, set: {loss: 0.05}}
