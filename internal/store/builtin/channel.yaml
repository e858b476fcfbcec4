# A fictional channel, 4 km long. Two mines are on the bench; the model decides the rest.
version: 1
name: channel
seed: 1
duration: 90min

ships:
  - {name: ferry, route: [[-2000, 10], [0, 5], [2000, 40]], speed: 20kn, start: 5min}
  - {name: coaster, route: [[2000, 220], [600, 150], [-2000, 180]], speed: 9kn, start: 15min}
  - {name: pilot, route: [[-2000, -4], [2000, -4]], speed: 20kn, start: 40min}
  - {name: freighter, route: [[-2000, 6], [2000, 6]], speed: 20kn, start: 2406s}
  - {name: tug, route: [[-2000, -160], [900, -130], [2000, -200]], speed: 7kn, start: 55min}
  - {name: launch, route: [[2000, -30], [-2000, -30]], speed: 25kn, start: 75min}

mine_types:
  bench: {encounter_range: 40m, actuation_range: 15m, ship_count: 3, hardware: true}
  plain: {encounter_range: 100m, actuation_range: 30m, probability: 0.5, ship_count: 4}

mines:
  - {name: alpha, type: bench, at: [0, 0], depth: 8m}
  - {name: bravo, type: bench, at: [-1200, -62], depth: 8m}

fields:
  - {name: shoal, type: plain, count: 30, depth: 10m, area: [[400, -250], [1600, -250], [1600, 250], [400, 250]]}
