# A play ends: start delays, a cloakroom, stairs, a door that opens late, and re-routing.
#   crowdtwin simulate examples/theatre.yaml --runs 20 --report theatre.html
floor: >-
  POLYGON ((0 0, 18 0, 18 3, 18.3 3, 18.3 0, 30 0, 30 7, 35 7, 35 9, 30 9, 30 16,
  18.3 16, 18.3 13, 18 13, 18 16, 0 16, 0 0),
  (18 4.6, 18.3 4.6, 18.3 11.4, 18 11.4, 18 4.6))
exits:
  street: {area: [[34.5, 7], [35, 7], [35, 9], [34.5, 9]]}
  yard: {area: [[27, 0], [28.2, 0], [28.2, 0.5], [27, 0.5]], opens_at: 45}
slow_areas:
  stairs: {area: [[30, 7], [34, 7], [34, 9], [30, 9]], factor: 0.5}
zones:
  stairhead: {area: [[26, 5], [30, 5], [30, 11], [26, 11]]}
crowd:
  - area: [[1, 1], [16, 1], [16, 15], [1, 15]]
    count: 320
    delay: {min: 0, max: 30}
  - name: with coats
    area: [[1, 1], [16, 1], [16, 15], [1, 15]]
    count: 60
    delay: {min: 0, max: 30}
    speed: {mean: 1.0, sd: 0.2}
    waypoints:
      - {area: [[21, 14.5], [29, 14.5], [29, 16], [21, 16]], wait: 10}
simulation: {parameters: cautious, reroute: true}
