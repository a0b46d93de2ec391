# The three-process planning problem of Kocis and Grossmann (1987), with the data of the GAMS
# library's `procsel`. Process 2 or 3 turns bought A into B, and process 1 turns that B, or
# bought B, into C. Money is in millions a year.

name: three-process
description: Which of three processes to build, and whether to buy the intermediate.
components: [A, B, C]

feeds:
  bought_a: {flow: {min: 0, max: 100, start: 2}, composition: {A: 1}}
  bought_b: {flow: {min: 0, max: 10, start: 0.5}, composition: {B: 1}}
products: [sold_c]

units:
  split: {type: splitter, in: bought_a, out: [a2, a3]}
  process2: {type: yield_reactor, in: a2, out: b2, flows: {B: log(1 + a2.flow)}}
  process3: {type: yield_reactor, in: a3, out: b3, flows: {B: 1.2 * log(1 + a3.flow)}}
  mix: {type: mixer, in: [b2, b3, bought_b], out: b}
  process1: {type: yield_reactor, in: b, out: sold_c, yields: {C: 0.9}}

choices:
  processes: {any_of: [process1, process2, process3]}

constraints:
  demand: sold_c.flow <= 1
  capacity2: b2.flow <= 4
  capacity3: b3.flow <= 5

costs:
  hours_per_year: 1
  prices: {bought_a: 1.8, bought_b: 7, sold_c: 11}
  equipment:
    process1: {fixed: 3.5}
    process2: {fixed: 1.0, linear: 1.0, size: b2.flow}
    process3: {fixed: 1.5, linear: 1.2, size: b3.flow}

objective:
  minimize: annual_cost - revenue

expect:
  objective: -1.923099
  binaries: {process1: 1, process2: 0, process3: 1}
