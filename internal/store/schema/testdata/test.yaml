# Every part of the format, for the schema's test.
duration: 1s
models:
  a: {fmu: a.fmu, start: {x: 1}}
  b: {table: b.csv, interpolate: hold, decimal: comma, date_order: day_first}
faults: [{signal: x, hold: true}, {device: d, drop: 0.5}]
cases: [{name: c, set: {x: 1}}]
