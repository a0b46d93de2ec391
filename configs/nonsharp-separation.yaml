# The non-sharp distillation sequence of Aggarwal and Floudas (1990), with the data of the GAMS
# library's `nonsharp`. One feed of three components becomes two mixed products, through two
# sloppy columns in either order, in parallel, or in part bypassed. It has many local optima.

name: nonsharp-separation
description: Two mixed products from two non-sharp columns and bypasses.
components: [A, B, C]  # propane, isobutane, n-butane

feeds:
  feed: {flows: {A: 100, B: 100, C: 100}}
products: [product1, product2]

variables:  # the light key's recovery to the top, and the heavy key's to the bottom
  light1: {min: 0.85, max: 1, when: column1}
  heavy1: {min: 0.85, max: 1, when: column1}
  light2: {min: 0.85, max: 1, when: column2}
  heavy2: {min: 0.85, max: 1, when: column2}

units:
  split: {type: splitter, in: feed, out: [direct1, direct2, bypass1, bypass2]}

  mix1: {type: mixer, in: [direct1, top2_on], out: feed1, when: column1}
  column1: {type: separator, in: feed1, out: [top1, bottom1], recovery: {A: light1, B: 1 - heavy1}}
  split_top1: {type: splitter, in: top1, out: [top1_to1, top1_to2], when: column1}
  split_bottom1: {type: splitter, in: bottom1, out: [bottom1_to1, bottom1_to2, bottom1_on], when: column1}

  mix2: {type: mixer, in: [direct2, bottom1_on], out: feed2, when: column2}
  column2: {type: separator, in: feed2, out: [top2, bottom2], recovery: {A: 1, B: light2, C: 1 - heavy2}}
  split_top2: {type: splitter, in: top2, out: [top2_to1, top2_to2, top2_on], when: column2}
  split_bottom2: {type: splitter, in: bottom2, out: [bottom2_to1, bottom2_to2], when: column2}

  blend1: {type: mixer, in: [bypass1, top1_to1, bottom1_to1, top2_to1, bottom2_to1], out: product1}
  blend2: {type: mixer, in: [bypass2, top1_to2, bottom1_to2, top2_to2, bottom2_to2], out: product2}

choices:
  columns: {any_of: [column1, column2]}

constraints:  # product 2 takes the rest: 70, 50 and 70
  product_a: product1.flow[A] == 30
  product_b: product1.flow[B] == 50
  product_c: product1.flow[C] == 30

objective:
  minimize: >-
    0.23947 * column1 + (-0.0139904 + 0.0093514 * light1 + 0.0077308 * heavy1) * feed1.flow
    - 0.0005719 * feed1.flow[A] + 0.0042656 * feed1.flow[B]
    + 0.75835 * column2 + (-0.0661588 + 0.0338147 * light2 + 0.0373349 * heavy2) * feed2.flow
    + 0.0016371 * feed2.flow[A] + 0.0288996 * feed2.flow[B]

expect:
  objective: 1.567072
  binaries: {column1: 1, column2: 1}
