# A station hall with a kiosk. Sixty people wait in it, and a train brings fifty more.
#
#   crowdtwin simulate examples/station.yaml -o tracks.csv --report station.html
version: 1
name: station
floor: POLYGON ((0 0, 20 0, 20 12, 0 12, 0 0), (9 5, 11 5, 11 7, 9 7, 9 5))
exits:
  east: {area: [[19.5, 5.4], [20, 5.4], [20, 6.6], [19.5, 6.6]]}
  north: {area: [[14, 11.5], [16, 11.5], [16, 12], [14, 12]], open: false}
entrances:
  platform: {area: [[0, 4], [1, 4], [1, 8], [0, 8]]}
zones:
  gates: {area: [[17, 4], [20, 4], [20, 8], [17, 8]]}
lines:
  middle: [[13, 0], [13, 12]]
crowd:
  - {area: [[1, 1], [8, 1], [8, 11], [1, 11]], count: 60}
  - {entrance: platform, rate: 2.5, stop: 20}
