# A rig with a notional signal of its own, and no device: software in the loop.
#   tidelock run examples/own-signal/scenario.yaml --rig examples/own-signal/rig.yaml --lockstep
version: 1
parameters: {threshold: 1}
signals:
  level: sum(ship.size * 100 / (100 + ship.range^2))   # a larger ship gives more
  actuations: edges(lag(level, 200ms) > threshold)
checks:
  - {name: stays in range, always: level < 50}
