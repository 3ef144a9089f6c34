# Arrivals turn a corner to one door, and pass a closed one on the way.
floor: >-
  POLYGON ((0 0, 12 0, 12 -1, 13.2 -1, 13.2 0, 26 0, 26 18, 23.5 18, 23.5 19, 22.5 19, 22.5 18,
  20 18, 20 6, 0 6, 0 0))
entrances:
  train: {area: [[0, 0], [1, 0], [1, 6], [0, 6]]}
exits:
  street: {area: [[22.5, 18.5], [23.5, 18.5], [23.5, 19], [22.5, 19]]}
  yard: {area: [[12, -1], [13.2, -1], [13.2, -0.5], [12, -0.5]], open: false}
crowd:
  - {entrance: train, rate: 3.0, stop: 70, exit: street}
