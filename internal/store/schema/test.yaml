# yaml-language-server: $schema=test.schema.json
#
#   tidelock test test.yaml                         # on the emulator
#   tidelock test test.yaml --rig thermostat.yaml   # on whatever answers at that rig's port
version: 1
name: thermostat
rig: thermostat.yaml
emulate: logic.yaml     # the emulator stands in for the board; delete this line once you have one
frame: 10ms
duration: 3s
parameters: {loss: 0.4, outside: 10}
signals:
  room:                 # a small box that the board heats
    value: prev(room, 15) + dt * (12 * board.heater - loss * (prev(room, 15) - outside))
    unit: °C
  board.temperature: room
checks:
  - {name: warms, eventually: room > 20, to: 1s}
  - {name: holds, always: abs(room - 21) < 1, from: 1s}
  - {name: reacts, when: board.temperature > 21.2, then: board.heater == 0, within: 200ms}
abort: room > 60        # the outputs go safe at once, and the case fails
