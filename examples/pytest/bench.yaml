# The thermostat's board with no plant: a script sets what it is sent.
version: 1
name: bench
rig: ../thermostat/rig.yaml
emulate: ../thermostat/logic.yaml
frame: 20ms
duration: 20s
checks:
  - {name: reacts, when: board.temperature < 20, then: board.heater == 1, within: 100ms}
  - {name: cuts out, when: board.temperature > 22, then: board.heater == 0, within: 100ms}
