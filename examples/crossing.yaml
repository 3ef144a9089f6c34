# The crossing of Xiong and Li 2016, section 3.1, at 0.1 m to their unit: four crowds swap corners.
#
#   crowdtwin simulate examples/crossing.yaml -o crossing.csv
version: 1
name: crossing
floor: >-
  POLYGON ((-20 -20, 20 -20, 20 20, -20 20, -20 -20),
  (1 1, 5 1, 5 5, 1 5, 1 1), (-1 1, -5 1, -5 5, -1 5, -1 1),
  (1 -1, 5 -1, 5 -5, 1 -5, 1 -1), (-1 -1, -5 -1, -5 -5, -1 -5, -1 -1))
exits:
  north-east: {area: [[18, 18], [20, 18], [20, 20], [18, 20]]}
  north-west: {area: [[-18, 18], [-20, 18], [-20, 20], [-18, 20]]}
  south-west: {area: [[-18, -18], [-20, -18], [-20, -20], [-18, -20]]}
  south-east: {area: [[18, -18], [20, -18], [20, -20], [18, -20]]}
zones:
  middle: {area: [[-5, -5], [5, -5], [5, 5], [-5, 5]]}
crowd:
  - {area: [[-18, -18], [-10, -18], [-10, -10], [-18, -10]], count: 50, speed: 1.4, exit: north-east}
  - {area: [[18, -18], [10, -18], [10, -10], [18, -10]], count: 50, speed: 1.4, exit: north-west}
  - {area: [[18, 18], [10, 18], [10, 10], [18, 10]], count: 50, speed: 1.4, exit: south-west}
  - {area: [[-18, 18], [-10, 18], [-10, 10], [-18, 10]], count: 50, speed: 1.4, exit: south-east}
simulation: {model: two-layer}
