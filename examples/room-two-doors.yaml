# room.yaml with a second door.
#   crowdtwin compare examples/room.yaml examples/room-two-doors.yaml
floor: [[0, 0], [12, 0], [12, 8], [0, 8]]
exits:
  east: {area: [[11.5, 3.5], [12, 3.5], [12, 4.5], [11.5, 4.5]]}
  west: {area: [[0, 3.5], [0.5, 3.5], [0.5, 4.5], [0, 4.5]]}
zones:
  east door: {area: [[9, 2.5], [12, 2.5], [12, 5.5], [9, 5.5]]}
crowd:
  - {area: [[0, 0], [10, 0], [10, 8], [0, 8]], count: 120}
