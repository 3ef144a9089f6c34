# A metro station of three levels. Two trains call every 3 minutes, three times each, while
# passengers come down from the street and wait on the platform.
#
#   crowdtwin simulate examples/underground.yaml -o underground.csv --report underground.html
version: 1
name: underground
levels:
  street:
    floor: [[62, 0], [80, 0], [80, 16], [56.3, 16], [56.3, 13.2], [62, 13.2]]
    elevation: 0
  concourse:
    floor:
      area: [[20, 0], [54, 0], [54, 16], [20, 16]]
      obstacles: [[[25.4, 9.7], [27.8, 9.7], [27.8, 12], [25.4, 12]]]
    elevation: -4.5
  platform:
    floor:
      area: [[-30, 1], [50, 1], [50, 15], [-30, 15]]
      obstacles:
        - [[10, 4.9], [15, 4.9], [15, 10.9], [10, 10.9]]  # No headroom under the flights.
        - [[25.4, 9.7], [27.8, 9.7], [27.8, 12], [25.4, 12]]
    elevation: -10
connectors:
  platform stairs:
    kind: stairs
    from: {level: platform, line: [[10, 5], [10, 7.4]]}
    to: {level: concourse, line: [[20, 5], [20, 7.4]]}
  escalator 1:
    kind: escalator
    from: {level: platform, line: [[10, 8], [10, 9]]}
    to: {level: concourse, line: [[20, 8], [20, 9]]}
  escalator 2:
    kind: escalator
    from: {level: concourse, line: [[20, 9.8], [20, 10.8]]}
    to: {level: platform, line: [[10, 9.8], [10, 10.8]]}
  street stairs:
    kind: stairs
    from: {level: concourse, line: [[54, 8], [54, 12]]}
    to: {level: street, line: [[62, 8], [62, 12]]}
  escalator 3:
    kind: escalator
    from: {level: concourse, line: [[54, 5], [54, 6]]}
    to: {level: street, line: [[62, 5], [62, 6]]}
  platform lift:
    kind: lift
    stops:
      - {level: platform, line: [[26, 12], [27.2, 12]]}
      - {level: concourse, line: [[26, 12], [27.2, 12]]}
  street lift:
    kind: lift
    stops:
      - {level: concourse, line: [[54, 14], [54, 15.2]]}
      - {level: street, line: [[56.3, 14], [56.3, 15.2]]}
gates:
  way out: {level: concourse, line: [[38, 0], [38, 11]], lanes: 10, towards: [50, 5]}
  way in: {level: concourse, line: [[38, 11], [38, 16]], lanes: 4, towards: [25, 13]}
entrances:
  square: {level: street, area: [[76, 11], [80, 11], [80, 16], [76, 16]]}
  eastbound doors: {level: platform, area: [[-28, 1.8], [48, 1.8], [48, 3], [-28, 3]]}
  westbound doors: {level: platform, area: [[-28, 13], [48, 13], [48, 14.2], [-28, 14.2]]}
exits:
  street: {level: street, area: [[79, 0], [80, 0], [80, 10], [79, 10]]}
  eastbound:
    level: platform
    area: [[-28, 1], [48, 1], [48, 1.4], [-28, 1.4]]
    leads_to: eastbound train
    opens_at: 25
    closes_at: 50
    every: 180
  westbound:
    level: platform
    area: [[-28, 14.6], [48, 14.6], [48, 15], [-28, 15]]
    leads_to: westbound train
    opens_at: 115
    closes_at: 140
    every: 180
zones:
  platform: {level: platform, area: [[-30, 1], [50, 1], [50, 15], [-30, 15]], threshold: 1.5}
signs:
  platform: {level: platform, position: [2, 8], looking: east}
timetables:  # What the twin is told. The trains of a drill are those under `crowd`.
  eastbound: {entrance: eastbound doors, people: 240, over: 15, times: [10, 190, 370]}
  westbound: {entrance: westbound doors, people: 160, over: 13, times: [100, 280, 460]}
crowd:
  - name: off the eastbound
    entrance: eastbound doors
    count: 240
    rate: 16
    start: 10
    every: 180
    times: 3
    profile: {adult: 78, older: 10, luggage: 11, wheelchair: 1}
  - name: off the westbound
    entrance: westbound doors
    count: 150
    rate: 12
    start: 100
    every: 180
    times: 3
    profile: {adult: 80, older: 10, luggage: 10}
  - name: families
    entrance: westbound doors
    count: 12
    start: 100
    every: 180
    times: 3
    family: [adult, adult, child, child]
  - name: boarding
    entrance: square
    rate: 0.6
    stop: 280
    destinations: {eastbound: 0.6, westbound: 0.4}
    waypoints:
      - {level: platform, area: [[-25, 3.5], [4, 3.5], [4, 12.5], [-25, 12.5]], for_exit: true}
