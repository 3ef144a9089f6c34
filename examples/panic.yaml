# Ten people panic in a calm room of 200, and it spreads. Three more doors can be opened.
#
#   crowdtwin simulate examples/panic.yaml -o panic.csv
version: 1
name: panic
floor: >-
  POLYGON ((0 0, 9.3 0, 9.3 -1, 10.7 -1, 10.7 0, 20 0, 20 6.8, 21 6.8, 21 8.2, 20 8.2, 20 15,
  10.7 15, 10.7 16, 9.3 16, 9.3 15, 0 15, 0 8.2, -1 8.2, -1 6.8, 0 6.8, 0 0))
exits:
  east: {area: [[20.5, 6.8], [21, 6.8], [21, 8.2], [20.5, 8.2]]}
  west: {area: [[-1, 6.8], [-0.5, 6.8], [-0.5, 8.2], [-1, 8.2]], open: false}
  north: {area: [[9.3, 15.5], [10.7, 15.5], [10.7, 16], [9.3, 16]], open: false}
  south: {area: [[9.3, -1], [10.7, -1], [10.7, -0.5], [9.3, -0.5]], open: false}
zones:
  door: {area: [[17, 6], [20, 6], [20, 9], [17, 9]]}
crowd:
  - {area: [[0.5, 0.5], [19.5, 0.5], [19.5, 14.5], [0.5, 14.5]], count: 190}
  - {name: witnesses, area: [[1, 5], [5, 5], [5, 10], [1, 10]], count: 10}
simulation: {model: emotion}
models:
  emotion:
    level: calm
    groups: {witnesses: hysteria}
    contagion: 0.5
    calming: 0.01
