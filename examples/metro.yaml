# A metro carriage at a platform: six get off, eight get on, and the train leaves after 30 s.
#
#   crowdtwin simulate examples/metro.yaml -o metro.csv
version: 1
name: metro
floor: >-
  POLYGON ((0 -0.8, 1.6 -0.8, 1.6 0, 10.4 0, 10.4 -0.8, 12 -0.8, 12 4, 9.6 4, 9.6 4.4, 12 4.4,
  12 7.2, 0 7.2, 0 4.4, 2.4 4.4, 2.4 4, 0 4, 0 -0.8), (3.6 4, 8.4 4, 8.4 4.4, 3.6 4.4, 3.6 4))
exits:
  west: {area: [[0, -0.8], [1.6, -0.8], [1.6, -0.4], [0, -0.4]]}
  east: {area: [[10.4, -0.8], [12, -0.8], [12, -0.4], [10.4, -0.4]]}
zones:
  carriage: {area: [[0, 4.4], [12, 4.4], [12, 7.2], [0, 7.2]]}
crowd:
  - name: alighting
    positions: [[2.6, 5.4], [3.4, 5.8], [3.0, 6.2], [9.4, 5.4], [8.6, 5.8], [9.0, 6.2]]
  - name: boarding
    positions: [[2.2, 3.0], [3.0, 3.0], [3.8, 3.0], [3.0, 2.2], [8.2, 3.0], [9.0, 3.0], [9.8, 3.0], [9.0, 2.2]]
simulation: {model: situated}
models:
  situated:
    paced: false
    groups: {alighting: traveller.get-off, boarding: traveller.waiting}
    # An intensity equal to the range makes a field fall by 1 a metre.
    fields:
      door: {range: 10}
      seat: {range: 12}
      handle: {range: 2}
      exit-pressure: {range: 2.4}
      presence: {range: 0.8, composition: sum}
      sitting: {range: 0, comparison: below}
    types:
      door:
        area: "MULTIPOLYGON (((2.4 4, 3.6 4, 3.6 4.4, 2.4 4.4)), ((8.4 4, 9.6 4, 9.6 4.4, 8.4 4.4)))"
        states:
          open: {emit: {door: 10}}
      seat:
        positions: [[0.6, 7.0], [1.4, 7.0], [5.0, 7.0], [7.0, 7.0], [10.6, 7.0], [11.4, 7.0]]
        states:
          free:
            emit: {seat: 12}
            react: [{partner: traveller.passenger, to: occupied, adjacent: false}]
          occupied:
            trigger: [{field: sitting, threshold: 1, to: free}]
      handle:
        positions: [[1.0, 5.4], [4.6, 5.8], [7.4, 5.8], [11.0, 5.4]]
        states:
          fixed: {emit: {handle: 2}}
      traveller:
        states:
          waiting:
            emit: {presence: 1}
            transport: {door: 1, exit-pressure: -1.5, presence: -0.1}
            trigger: [{field: door, threshold: 10, to: passenger}]
          passenger:
            emit: {presence: 1}
            transport: {seat: 2, handle: 1, exit-pressure: -1.5, presence: -0.1}
            react: [{partner: seat.free, to: seated, adjacent: false}]
            leaves_at: 30
          seated:
            emit: {presence: 1, sitting: 1}
            leaves_at: 30
          get-off:
            emit: {exit-pressure: 2.4}
            transport: {door: 1, presence: -0.1}
            trigger: [{field: door, threshold: 10, to: exiting}]
          exiting:
            emit: {presence: 1}
            transport: {goal: 1, presence: -0.1}
