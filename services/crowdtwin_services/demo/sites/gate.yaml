# Up to 50 people push at an entrance gate, filmed from straight above: Forschungszentrum Jülich,
# pedestrian data archive, 2018crowdqueue (CC BY 4.0). Its scale, 95 pixels to a metre, is rough.
version: 1
name: gate
floor: [[0, 0], [5.24, 0], [5.24, 6.23], [0, 6.23]]
exits:
  gate: {area: [[4.9, 2.7], [5.24, 2.7], [5.24, 3.3], [4.9, 3.3]]}
zones:
  queue: {area: [[2.5, 2], [4.4, 2], [4.4, 4.2], [2.5, 4.2]], threshold: 4}
cameras:
  above:
    source: sample:gate
    loop: true
    size: [498, 592]
    preview: clear             # The archive publishes it as it is.
    points:
      - {pixel: [0, 0], floor: [0, 6.23]}
      - {pixel: [498, 0], floor: [5.24, 6.23]}
      - {pixel: [498, 592], floor: [5.24, 0]}
      - {pixel: [0, 592], floor: [0, 0]}
