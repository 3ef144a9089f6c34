# The room of Zheng 2022, section 4.1: 200 people, 20 × 15 m, and one door 1.4 m wide.
#
#   crowdtwin simulate examples/rush.yaml -o rush.csv
version: 1
name: rush
floor: POLYGON ((0 0, 20 0, 20 6.8, 21 6.8, 21 8.2, 20 8.2, 20 15, 0 15, 0 0))
exits:
  east: {area: [[20.5, 6.8], [21, 6.8], [21, 8.2], [20.5, 8.2]]}
zones:
  door: {area: [[17, 6], [20, 6], [20, 9], [17, 9]]}
crowd:
  - {area: [[0.5, 0.5], [19.5, 0.5], [19.5, 14.5], [0.5, 14.5]], count: 200}
simulation: {model: social-force}
