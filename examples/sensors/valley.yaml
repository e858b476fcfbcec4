# Four kinds of sensor over a fictional valley with a ridge, a wood and a tunnel.
#   tidelock sense examples/sensors/valley.yaml --entity-federates 4 --check
version: 1
name: valley
duration: 5min
terrain: valley.asc

concealment:
  - {name: tunnel, area: [[18km, 14km], [22km, 14km], [22km, 16km], [18km, 16km]]}
canopy:
  - {name: wood, area: [[6km, 8km], [14km, 7km], [15km, 13km], [8km, 14km]]}

entities:
  - {name: lorry, count: 1500, speed: 40km/h, moving: 0.6, area: &all [[0, 0], [40km, 0], [40km, 40km], [0, 40km]]}
  - {name: tractor, count: 500, speed: 15km/h, moving: 0.3, leg: 2km, area: *all}

sensors:
  - name: sweep
    mode: mti
    at: [20km, 1km]
    height: 2km
    range: [5km, 36km]
    min_speed: 2m/s
    probability: 0.9
    negatives: true
    retask:
      - {from: 3min, bearing: -30, sector: 60}
  - {name: strip, mode: sar, route: [[2km, 2km], [2km, 38km]], speed: 120m/s, range: [4km, 14km], every: 5s, aspect: 15, routing: 2}
  - {name: leaves, mode: fopen, route: [[2km, 2km], [2km, 38km]], speed: 120m/s, range: [4km, 14km], every: 5s, foliage_depth: 500m, routing: 2}
  - {name: pass, mode: iugs, at: [20km, 24km], range: 1500m, every: 10s, recognition: 0.95}
