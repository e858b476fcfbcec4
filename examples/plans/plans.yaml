# How much do sweeping and hunting lower the risk to a convoy in a fictional channel?
#   tidelock run examples/plans/plans.yaml --replications 128 --lockstep
version: 1
name: plans
seed: 3

mine_types:
  plain:
    encounter_range: 80m
    actuation_range: 50m
    probability: [{range: 50m, probability: 0.2}, {range: 25m, probability: 0.5}]
  bench: {encounter_range: 60m, actuation_range: 30m, ship_count: 2, hardware: true}

mines:
  - {name: alpha, type: bench, at: [1200, 22], depth: 10m}
  - {name: bravo, type: bench, at: [1260, -48], depth: 10m}
fields:
  - {name: shoal, type: plain, count: 12, depth: 10m, area: [[300, -200], [2700, -200], [2700, 200], [300, 200]]}

ships:
  - {name: first, route: [[0, 0], [3000, 0]], speed: 14kn}
  - {name: second, route: [[0, 0], [3000, 0]], speed: 14kn, start: 3min}
  - {name: third, route: [[0, -30], [3000, -30]], speed: 14kn, start: 6min}
  - {name: fourth, route: [[0, -30], [3000, -30]], speed: 14kn, start: 9min}

plans:
  - name: none
  - name: sweep
    wait: true
    sweepers:
      - {name: sweeper, lanes: {from: [0, -15], to: [3000, -15], count: 6, spacing: 20m}, speed: 8kn, tow: 200m}
  - name: hunt
    wait: true
    avoid: 90m
    hunters:
      - name: hunter
        lanes: {from: [0, -15], to: [3000, -15], count: 2, spacing: 100m}
        speed: 4kn
        detection_range: 120m
        detect: {probability: 0.8, time: 1min}
        classify: {probability: 0.9, time: 5min}
        neutralise: {probability: 0.85, time: 20min}
