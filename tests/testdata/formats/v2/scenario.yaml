version: 1
name: stored
seed: 4
duration: 20min
origin: {lat: 54, lon: 10}
frame: 20ms
when_busy: queue
on_fault: stop
traffic:
  - {file: tracks.csv, max_gap: 10min}
ships:
  - {name: ferry, route: [[-500, 0], [200, 10], [900, -40]], speed: 20kn, start: 5min}
groups:
  - {name: convoy, count: 2, spacing: 150m, route: [[-2km, 20], [1km, 20]], speed: 24kn, start: 10min}
mine_types:
  simple: {encounter_range: 100m, actuation_range: 40m, probability: 0.3}
  bench: {encounter_range: 60m, actuation_range: 30m, ship_count: 3, damage_range: 50m, hardware: true}
mines:
  - {name: m1, type: bench, at: {lat: 54, lon: 10}, depth: 10m}
fields:
  - {name: f, type: simple, count: 4, depth: 5m, area: [[300, -60], [800, -60], [800, 60], [300, 60]]}
sensors:
  - {name: survey, mode: sonar, route: [[250, 0], [850, 0]], speed: 6kn, range: 50m, every: 5s, probability: 0.6}
plans:
  - name: none
  - name: sweep
    sweepers:
      - {name: sweeper, lanes: {from: [300, 0], to: [800, 0], count: 2, spacing: 40m}, speed: 10kn, tow: 100m}
  - name: hunt
    avoid: 60m
    hunters:
      - {name: hunter, route: [[250, 0], [850, 0]], speed: 6kn, detection_range: 80m, classify: {time: 20s}, neutralise: {probability: 0.8, time: 30s}}
