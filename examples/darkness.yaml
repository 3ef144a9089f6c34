# The experiment of Chen et al. 2024: two blindfolded friends leave a room of 9 × 8 m, with a
# desk at each wall, by a corridor of 12 × 2 m.
#
#   crowdtwin simulate examples/darkness.yaml -o darkness.csv
version: 1
name: darkness
floor: >-
  POLYGON ((-3 0, 9 0, 9 2, 8 2, 8 2.2, 9 2.2, 9 5, 8.4 5, 8.4 7.4, 9 7.4, 9 10.2,
  5.7 10.2, 5.7 9.6, 3.3 9.6, 3.3 10.2, 0 10.2, 0 7.4, 0.6 7.4, 0.6 5, 0 5, 0 2.2,
  3.3 2.2, 3.3 2.8, 5.7 2.8, 5.7 2.2, 7.2 2.2, 7.2 2, -3 2,
  -3 1.4, -3.5 1.4, -3.5 0.6, -3 0.6, -3 0))
exits:
  west: {area: [[-3.5, 0.6], [-3, 0.6], [-3, 1.4], [-3.5, 1.4]]}
crowd:
  - {positions: [[2.25, 4.25], [6.75, 7.75]]}
simulation: {model: zero-visibility}
models:
  zero-visibility:
    mode: mixed
    familiar: [[-3.5, 0], [9, 0], [9, 2], [-3.5, 2]]
