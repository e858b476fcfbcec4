# Every part of the format, for the schema's test.
version: 1
origin: {lat: 1, lon: 2}
when_busy: queue
on_fault: stop
traffic:
  - {file: tracks.csv, columns: {id: boat}, date_order: day_first, time_unit: s, decimal: point, non_ships: drop}
ships:
  - {name: a, route: [[0, 0], {x: 9, y: 9}, {lat: 1, lon: 2.01}], speed: 5kn}
mine_types:
  t: {encounter_range: 90m, actuation_range: 50m, probability: [{range: 20m, probability: 0.5}]}
mines:
  - {name: m, type: t, at: [0, 0]}
fields:
  - {name: f, type: t, count: 1, area: [[0, 0], [9, 0], [9, 9]]}
plans:
  - name: p
    sweepers:
      - {name: s, lanes: {from: [0, 0], to: [9, 0], count: 2, spacing: 5m}, speed: 5kn}
    hunters:
      - {name: h, route: [[0, 0], [9, 9]], speed: 5kn, detection_range: 9m, detect: {time: 1s}}
groups:
  - {name: g, route: [[0, 0], [9, 9]], speed: 5kn, count: 2}
hunting: chain
cells: [2, 2]
canopy:
  - {area: [[0, 0], [9, 0], [9, 9]]}
entities:
  - {name: e, count: 1, area: [[0, 0], [9, 0], [9, 9]]}
sensors:
  - {name: r, mode: mti, at: [0, 0], range: [1m, 9m], filters: [mode], retask: [{from: 1s, mode: sar, range: 9m}]}
