version: 1
name: own-signal
frame: 10ms
mine_types:
  bench: {encounter_range: 100m, actuation_range: 40m, ship_count: 9, hardware: true}
mines:
  - {name: m, type: bench, at: [0, 0]}
ships:   # on one route, only the large one actuates
  - {name: small, route: [[-200, 30], [200, 30]], speed: 10, properties: {size: 5}}
  - {name: large, route: [[-200, 30], [200, 30]], speed: 10, start: 1min, properties: {size: 20}}
