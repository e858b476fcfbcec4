# A survey vehicle and a hunter clear a fictional channel before a convoy, which travels as one group.
#   tidelock run examples/sensors/hunt.yaml --replications 128
version: 1
name: hunt
seed: 3
hunting: chain   # or probability
terrain: bed.asc

concealment:
  - {name: mud, area: [[2400, -200], [2700, -200], [2700, 0], [2400, 0]]}

mine_types:
  plain: {encounter_range: 80m, actuation_range: 50m, probability: 0.4}
fields:
  - {name: shoal, type: plain, count: 14, depth: 20m, area: [[300, -150], [2700, -150], [2700, 150], [300, 150]]}

sensors:
  - {name: survey, mode: sonar, route: [[0, -60], [3000, -60]], speed: 6kn, height: -5m, range: 90m, every: 10s, probability: 0.6, error: 8m}
hunters:
  - name: hunter
    lanes: {from: [0, 0], to: [3000, 0], count: 2, spacing: 100m}
    speed: 4kn
    start: 10min
    detection_range: 120m
    detect: {probability: 0.8, time: 1min}
    classify: {probability: 0.9, time: 5min}
    neutralise: {probability: 0.85, time: 20min}

groups:
  - {name: convoy, count: 6, columns: 2, spacing: 60m, route: [[-20km, 0], [5km, 0]], speed: 14kn, start: 7h}
