# The two-reactor problem of Kocis and Grossmann, from section 2.2 of Diwekar, Grossmann and
# Rubin (1992): make 10 kmol/h of B in the cheaper of two reactors.

name: two-reactor
description: One of two reactors, and its volume.
components: [A, B]  # with no `thermo`, these are labels and only mass balances are solved

feeds:
  raw: {flow: {min: 0, max: 40, start: 15}, composition: {A: 1}}
products: [product]

variables:
  v1: {min: 0, max: 10, when: reactor1}
  v2: {min: 0, max: 10, when: reactor2}

units:
  split:    {type: splitter, in: raw, out: [x1, x2]}
  reactor1: {type: conversion_reactor, in: x1, out: z1, reaction: A -> B, conversion: 0.9 * (1 - exp(-0.5 * v1))}
  reactor2: {type: conversion_reactor, in: x2, out: z2, reaction: A -> B, conversion: 0.8 * (1 - exp(-0.4 * v2))}
  mix:      {type: mixer, in: [z1, z2], out: product}

choices:
  reactor: {one_of: [reactor1, reactor2]}

constraints:
  demand: product.flow[B] == 10
  capacity: raw.flow <= 20

objective:
  minimize: 7.5*reactor1 + 5.5*reactor2 + 7*v1 + 6*v2 + 5*raw.flow

algorithm:  # as in the paper, which starts from the worse reactor
  name: ap2
  start: {reactor2: 1}

expect:
  objective: 99.2396
  binaries: {reactor1: 1}
