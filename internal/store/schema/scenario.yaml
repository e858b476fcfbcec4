# yaml-language-server: $schema=scenario.schema.json
#
#   tidelock run scenario.yaml
#
# A quantity takes a unit (150m, 0.5nmi, 12kn, 1ms, 1h), and a bare number is SI.
version: 1
name: trial
seed: 1
# duration: 1h                       # default: until the last ship leaves
# on_fault: retry                    # after a fault of the rig: stop (default), retry or model

# Places are [x, y], in metres east and north. With an origin they may be {lat: …, lon: …} too.
# origin: {lat: 40.65, lon: -74.05}
# traffic:
#   - {file: harbor.csv}             # recorded AIS reports

ships:
  - {name: ferry, route: [[-1000, 0], [1000, 10]], speed: 20kn}
  - {name: tug, route: [[1000, 200], [-1000, 180]], speed: 8kn, start: 5min}

mine_types:
  # The rig decides what this type does, at real time, while a ship is within its encounter range.
  bench: {encounter_range: 30m, actuation_range: 15m, ship_count: 2, hardware: true}
  # The model decides this one: a ship within the actuation range has one chance in two.
  plain: {encounter_range: 100m, actuation_range: 30m, probability: 0.5}

mines:
  - {name: m1, type: bench, at: [0, 0], depth: 8m}

fields:
  - {name: shoal, type: plain, count: 10, depth: 10m, area: [[200, 100], [800, 100], [800, 400], [200, 400]]}
