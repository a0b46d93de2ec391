name: ex1
description: >
  EX1 of Diwekar, Grossmann and Rubin (1992), the example behind their Table I.
  As printed it has the optimum 2.5. With one sign corrected and two constraints
  added, both marked below, it gives the paper's 3.5.

variables:
  y1: {type: binary}
  y2: {type: binary}
  y3: {type: binary}
  x1: {min: 0, max: 4}
  x2: {min: 0, max: 4}
  x11: {min: 0, max: 16}
  x12: {min: 0, max: 16}
  x13: {min: 0, max: 4}

constraints:
  square1: x11 == x1^2
  square2: x12 == x2^2
  parabola: x13 == x2 - (x1 - 2)^2      # the paper prints a plus
  x1_with_y1: x1 >= 2 * y1
  x1_without_y1: x1 >= 1 - y1
  sum_with_y3: x1 + x2 >= 3 * y3
  x2_with_y2: x2 >= y2                  # not in the paper
  order_with_y2: x1 - x2 <= 4 * (1 - y2)  # not in the paper
  at_least_one: y1 + y2 + y3 >= 1

objective:
  minimize: y1 + 1.5 * y2 + 0.5 * y3 + x11 + x12

algorithm:
  start: {y2: 1, y3: 1}                 # as in Table I; try --algorithm ap1, ap2 or oa-er-ap

expect:
  objective: 3.5
  binaries: {y1: 0, y2: 1, y3: 0}
