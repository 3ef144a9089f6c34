# The crossing of Xiong and Li 2016, section 3.1, at 0.25 m to their unit: four crowds swap corners.
#
#   crowdtwin simulate examples/crossing.yaml -o crossing.csv
version: 1
name: crossing
floor: >-
  POLYGON ((-50 -50, 50 -50, 50 50, -50 50, -50 -50),
  (2.5 2.5, 12.5 2.5, 12.5 12.5, 2.5 12.5, 2.5 2.5),
  (-2.5 2.5, -12.5 2.5, -12.5 12.5, -2.5 12.5, -2.5 2.5),
  (2.5 -2.5, 12.5 -2.5, 12.5 -12.5, 2.5 -12.5, 2.5 -2.5),
  (-2.5 -2.5, -12.5 -2.5, -12.5 -12.5, -2.5 -12.5, -2.5 -2.5))
exits:
  north-east: {area: [[45, 45], [50, 45], [50, 50], [45, 50]]}
  north-west: {area: [[-45, 45], [-50, 45], [-50, 50], [-45, 50]]}
  south-west: {area: [[-45, -45], [-50, -45], [-50, -50], [-45, -50]]}
  south-east: {area: [[45, -45], [50, -45], [50, -50], [45, -50]]}
zones:
  middle: {area: [[-2.5, -2.5], [2.5, -2.5], [2.5, 2.5], [-2.5, 2.5]]}
crowd:
  - {area: [[-45, -45], [-25, -45], [-25, -25], [-45, -25]], count: 50, speed: 1.4, exit: north-east}
  - {area: [[45, -45], [25, -45], [25, -25], [45, -25]], count: 50, speed: 1.4, exit: north-west}
  - {area: [[45, 45], [25, 45], [25, 25], [45, 25]], count: 50, speed: 1.4, exit: south-west}
  - {area: [[-45, 45], [-25, 45], [-25, 25], [-45, 25]], count: 50, speed: 1.4, exit: south-east}
simulation: {model: two-layer}
