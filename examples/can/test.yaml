# tidelock test examples/can/test.yaml
version: 1
name: cabin heater
rig: rig.yaml
emulate: logic.yaml     # delete this line once you have a controller
duration: 3s
signals:
  cabin:
    value: prev(cabin, 5) + dt * (0.01 * ecu.Status.Power - 0.5 * (prev(cabin, 5) - 5))
    unit: °C
  ecu.Cabin.Temperature: cabin
checks:
  - {name: warms, always: abs(cabin - 21) < 1, from: 2s}
  - {name: reports, always: ecu.Status.age < 500ms}
