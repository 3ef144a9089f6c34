# Everyone stands nearer to the narrower of two open doors.
floor: POLYGON ((0 0, 24 0, 24 7, 25 7, 25 9, 24 9, 24 16, 0 16, 0 8.5, -1 8.5, -1 7.5, 0 7.5, 0 0))
exits:
  west: {area: [[-1, 7.5], [-0.5, 7.5], [-0.5, 8.5], [-1, 8.5]]}
  east: {area: [[24.5, 7], [25, 7], [25, 9], [24.5, 9]]}
crowd:
  - {area: [[1, 1], [11, 1], [11, 15], [1, 15]], count: 240}
