name: eight-process
description: >
  Duran's eight-process problem (1984), with the data of Pyomo's examples/gdp/eight_process.
  Each stream has one flow, x2 to x25. The best structure builds units 2, 4, 6 and 8.

choices:
  first_step: {one_of: [unit1, unit2]}
  middle: {at_most_one_of: [unit4, unit5]}
  after_unit4: {one_of: [unit6, unit7], when: unit4}
  last_step: {any_of: [unit8]}
  before_unit8: {any_of: [unit3], when: unit8}

variables:
  # A flow with `when` is 0 while its unit is absent.
  x2: {min: 0, max: 10, when: unit1}
  x3: {min: 0, max: 2, when: unit1}
  x4: {min: 0, max: 10, when: unit2}
  x5: {min: 0, max: 2, when: unit2}
  x6: {min: 0, max: 10}
  x7: {min: 0, max: 10}
  x8: {min: 0, max: 10}
  x9: {min: 0, max: 2, when: unit3}
  x10: {min: 0, max: 1, when: unit8}
  x11: {min: 0, max: 10}
  x12: {min: 0, max: 10, when: unit4}
  x13: {min: 0, max: 10, when: unit4}
  x14: {min: 0, max: 1, when: unit4}
  x15: {min: 0, max: 10, when: unit5}
  x16: {min: 0, max: 10, when: unit5}
  x17: {min: 0, max: 2, when: unit8}
  x18: {min: 0, max: 10, when: unit8}
  x19: {min: 0, max: 2, when: unit6}
  x20: {min: 0, max: 10, when: unit6}
  x21: {min: 0, max: 2, when: unit7}
  x22: {min: 0, max: 10, when: unit7}
  x23: {min: 0, max: 10}
  x24: {min: 0, max: 10}
  x25: {min: 0, max: 3}

constraints:
  # The units. Each law reads 0 == 0 while its unit is absent; without unit 3, x8 passes on as x10.
  law1: x3 == log(1 + x2)
  law2: x5 == 1.2 * log(1 + x4)
  law3: x8 == 1.5 * x9 + x10
  law4: x13 == 1.25 * (x12 + x14)
  law5: x16 == x15 / 2
  law6: x20 == 1.5 * log(1 + x19)
  law7: x22 == log(1 + x21)
  law8: x18 == log(1 + x10 + x17)
  # The junctions
  after_first_step: x3 + x5 == x6 + x11
  split6: x6 == x7 + x8
  split11: x11 == x12 + x15
  split13: x13 == x19 + x21
  mix23: x20 + x22 == x23
  split23: x23 == x14 + x24
  mix17: x9 + x16 + x25 == x17
  # The specifications
  least_x10: x10 >= 0.4 * x17
  most_x10: x10 <= 0.8 * x17
  least_x12: x12 >= 2 * x14
  most_x12: x12 <= 5 * x14

objective:
  minimize: >
    122 + 5*unit1 + 8*unit2 + 6*unit3 + 10*unit4 + 6*unit5 + 7*unit6 + 4*unit7 + 5*unit8
    + x2 - 10*x3 + x4 - 15*x5 - 40*x9 + 15*x10 + 15*x14 + 80*x17 - 65*x18
    + 25*x19 - 60*x20 + 35*x21 - 80*x22 - 35*x25

expect:
  objective: 68.0097
  binaries: {unit1: 0, unit2: 1, unit3: 0, unit4: 1, unit5: 0, unit6: 1, unit7: 0, unit8: 1}
