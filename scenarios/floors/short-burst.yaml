# A trap: arrivals stop soon after the warning, and the spare door is a long walk away.
floor: >-
  POLYGON ((0 0, 10 0, 10 -1, 11.2 -1, 11.2 0, 45 0, 45 3, 46 3, 46 5, 45 5, 45 8, 0 8, 0 0))
entrances:
  bus: {area: [[0, 1], [1, 1], [1, 7], [0, 7]]}
exits:
  near: {area: [[10, -1], [11.2, -1], [11.2, -0.5], [10, -0.5]]}
  far: {area: [[45.5, 3], [46, 3], [46, 5], [45.5, 5]]}
crowd:
  - {entrance: bus, rate: 4.0, stop: 25}
