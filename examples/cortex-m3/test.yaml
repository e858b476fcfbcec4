version: 1
name: thermostat
rig: rig.yaml
frame: 20ms
duration: 12s
signals:
  room:
    value: prev(room, 15) + dt * (4 * board.heater - 0.1 * (prev(room, 15) - 10))
    unit: °C
  board.temperature: room
faults:
  - {signal: board.temperature, from: 10s, to: 11s, stuck: -50}   # the sensor's wire is off
checks:
  - {name: warms, eventually: room > 20, to: 3s}
  - {name: holds, always: abs(room - 21) < 0.6, from: 4s, to: 10s}
  - {name: notices a broken sensor, when: board.temperature < -30, then: board.sensor_fault == 1, within: 200ms}
  - {name: stops heating without a sensor, always: board.heater == 0, from: 10.2s, to: 11s}
abort: room > 40
