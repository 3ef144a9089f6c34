# A drill: a train empties into a station hall, and everyone makes for the one open door.
version: 1
name: concourse
floor: >-
  POLYGON ((0 0, 30 0, 30 9.4, 31 9.4, 31 10.6, 30 10.6, 30 20, 24 20, 24 21, 22 21, 22 20,
  0 20, 0 0), (14 9, 16 9, 16 11, 14 11, 14 9))
exits:
  east: {area: [[30.5, 9.4], [31, 9.4], [31, 10.6], [30.5, 10.6]]}
  north: {area: [[22, 20.5], [24, 20.5], [24, 21], [22, 21]], open: false}
entrances:
  platform: {area: [[0, 7], [1, 7], [1, 13], [0, 13]]}
zones:
  gates: {area: [[26.5, 7.5], [30, 7.5], [30, 12.5], [26.5, 12.5]], threshold: 2.5}
  hall: {area: [[2, 3], [20, 3], [20, 17], [2, 17]]}
signs:
  hall: {position: [20, 10], looking: east}
crowd:
  - {area: [[2, 3], [27, 3], [27, 17], [2, 17]], count: 90, exit: east}
  - {entrance: platform, rate: 3.5, stop: 80, exit: east}
advice:
  accept_after: 12
