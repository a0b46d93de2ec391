# The separation problem of section 4.1 of Diwekar, Grossmann and Rubin (1992), with the data
# of MINLPLib's `sep1`. Two feeds of A and B are mixed, then split between a cheap sloppy flash,
# a dear sharp column and two bypasses. As in the paper, the separators are black boxes.

name: separation
description: A flash, a column, both or neither, to make an A-rich and a B-rich product.
components: [A, B]

feeds:
  feed1: {flow: {min: 0, max: 25}, composition: {A: 0.55, B: 0.45}}
  feed2: {flow: {min: 0, max: 25}, composition: {A: 0.50, B: 0.50}}
products: [product1, product2]

units:
  blend: {type: mixer, in: [feed1, feed2], out: blended}
  split: {type: splitter, in: blended, out: [flash_feed, column_feed, bypass1, bypass2]}
  flash:
    type: python
    file: separation_units.py
    function: flash
    in: flash_feed
    out: [flash_top, flash_bottom]
    results: [load]
  column:
    type: python
    file: separation_units.py
    function: column
    in: column_feed
    out: [column_top, column_bottom]
    results: [load]
  mix1: {type: mixer, in: [flash_top, column_top, bypass1], out: product1}
  mix2: {type: mixer, in: [flash_bottom, column_bottom, bypass2], out: product2}

choices:
  separators: {any_of: [column, flash]}

constraints:
  purity1: product1.flow[A] >= 0.80 * product1.flow
  purity2: product2.flow[B] >= 0.75 * product2.flow
  demand1: product1.flow <= 15
  demand2: product2.flow <= 18
  flash_capacity: flash.load <= 25
  column_capacity: column.load <= 25
  flash_turndown: {holds: flash.load >= 2.5, when: flash}
  column_turndown: {holds: column.load >= 2.5, when: column}

costs:
  hours_per_year: 1  # the source gives no units
  prices:
    feed1: 10
    feed2: 8
    product1: {A: 35}
    product2: {B: 30}
  equipment:
    flash: {fixed: 2, linear: 1, size: flash.load}
    column: {fixed: 50, linear: 4, size: column.load}

objective:
  maximize: profit

expect:
  objective: 510.081
  binaries: {column: 1, flash: 1}
