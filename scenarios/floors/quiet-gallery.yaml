# Calm: a thin stream between pillars.
floor: >-
  POLYGON ((0 0, 20 0, 20 5, 21 5, 21 7, 20 7, 20 12, 11 12, 11 13, 10 13, 10 12, 0 12, 0 0),
  (6 4, 7 4, 7 8, 6 8, 6 4), (13 4, 14 4, 14 8, 13 8, 13 4))
entrances:
  foyer: {area: [[0, 4], [1, 4], [1, 8], [0, 8]]}
exits:
  shop: {area: [[20.5, 5], [21, 5], [21, 7], [20.5, 7]]}
  garden: {area: [[10, 12.5], [11, 12.5], [11, 13], [10, 13]], open: false}
crowd:
  - {entrance: foyer, rate: 1.0, stop: 80}
