# A road junction at the University of Reading: PETS 2009, sequence S2L1, view 1.
# The points follow the calibration published with the video.
version: 1
name: plaza
floor: [[-20.8, -9.1], [-16.7, -16.6], [9.5, -9.6], [8.0, -4.8], [2.0, -0.4], [-5.7, 8.9]]
exits:
  west_road: {area: [[-10.9, 2.7], [-9.9, 1.9], [-4.9, 7.9], [-5.7, 8.9]]}
  east_road: {area: [[-14.5, -16.0], [-6.2, -13.8], [-6.5, -12.9], [-14.7, -15.1]]}
zones:
  junction: {area: [[-12.0, -9.0], [-5.0, -11.0], [-3.0, -5.0], [-10.0, -3.0]]}
  east_approach: {area: [[-14.5, -16.0], [-6.2, -13.8], [-5.0, -11.0], [-12.0, -9.0]]}
  west_approach: {area: [[-10.0, -3.0], [-3.0, -5.0], [-4.9, 7.9], [-9.9, 1.9]]}
cameras:
  junction:
    source: sample:pets
    fps: 7                     # the file says 10, but the scene ran at about 7
    size: [768, 576]
    points:
      - {pixel: [60, 200], floor: [-5.91, 6.34]}
      - {pixel: [400, 160], floor: [2.63, -0.09]}
      - {pixel: [720, 140], floor: [9.49, -8.28]}
      - {pixel: [740, 330], floor: [-8.79, -14.13]}
      - {pixel: [400, 300], floor: [-9.88, -7.68]}
      - {pixel: [60, 360], floor: [-15.56, -4.00]}
      - {pixel: [200, 540], floor: [-19.32, -10.53]}
      - {pixel: [700, 540], floor: [-16.42, -15.86]}
