# The evacuation scene of Guo et al. 2026, section 3.4: a passage 15 m long and 13 m wide.
# More people arrive than its one open door can pass. Two more doors can be opened.
#
#   crowdtwin drill examples/passage.yaml --policy shortest
version: 1
name: passage
floor: >-
  POLYGON ((0 0, 15 0, 15 1, 16 1, 16 2, 15 2, 15 5.8, 16 5.8, 16 7.2, 15 7.2,
  15 11, 16 11, 16 12, 15 12, 15 13, 0 13, 0 8.5, -1.5 8.5, -1.5 4.5, 0 4.5, 0 0))
entrances:
  west: {area: [[-1.5, 4.5], [0, 4.5], [0, 8.5], [-1.5, 8.5]]}
exits:
  main: {area: [[15.5, 5.8], [16, 5.8], [16, 7.2], [15.5, 7.2]]}
  north: {area: [[15.5, 11], [16, 11], [16, 12], [15.5, 12]], open: false}
  south: {area: [[15.5, 1], [16, 1], [16, 2], [15.5, 2]], open: false}
zones:
  approach: {area: [[0, 0], [6, 0], [6, 13], [0, 13]]}
  gates: {area: [[12, 4.5], [15, 4.5], [15, 8.5], [12, 8.5]], threshold: 2.5}
crowd:
  # γ = 1.6 people in each step of 0.4 s, for 1,000 steps.
  - {entrance: west, rate: 4.0, stop: 400}
