# Crowded from the start, so that there is advice at once. Arrivals then walk far enough for the
# forecaster to learn from.
name: drill
floor: [[0, 0], [24, 0], [24, 8], [0, 8]]
exits:
  main: {area: [[23.6, 3.6], [24, 3.6], [24, 4.4], [23.6, 4.4]]}
  side: {area: [[20, 7.6], [23, 7.6], [23, 8], [20, 8]], open: false}
  staff: {area: [[23.6, 0], [24, 0], [24, 0.8], [23.6, 0.8]], open: false}
zones:
  gate: {area: [[21.5, 2.5], [24, 2.5], [24, 5.5], [21.5, 5.5]], threshold: 1.5}
crowd:
  - {area: [[17, 1], [21, 1], [21, 7], [17, 7]], count: 50}
  - {area: [[1, 2], [2, 2], [2, 6], [1, 6]], rate: 2.0, stop: 3600}
advice: {accept: operator, horizon: 60, keep_closed: [staff]}
