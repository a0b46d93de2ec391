# Seven paraffins, from propane to n-heptane, into seven products: all 132 sequences of six simple
# columns, drawn from 56 candidates. Column AB_CDE sends A and B overhead. Each column's pressure
# and reflux are optimised, and a pump is added wherever the pressure has to rise.
# The feed is assumed; sizes, capital costs and utilities are the built-in ones, in dollars.
name: seven-hydrocarbons
description: The cheapest of 132 sequences of shortcut columns for propane to n-heptane.

components: {A: propane, B: isobutane, C: n-butane, D: isopentane, E: n-pentane, F: n-hexane, G: n-heptane}
thermo: {model: peng-robinson, kij: none}

feeds:
  feed: {flows: {A: 120, B: 60, C: 110, D: 50, E: 70, F: 55, G: 35}, T: 320 K, P: 20 bar}
products: [C3, iC4, nC4, iC5, nC5, C6, C7]

units:
  columns:
    type: sequence
    in: feed
    out: {C3: [A], iC4: [B], nC4: [C], iC5: [D], nC5: [E], C6: [F], C7: [G]}
    column:
      type: shortcut_column
      light_key_recovery: 0.99
      heavy_key_recovery: 0.99
      P: {min: 1.2 bar, max: 22 bar}
      reflux_factor: {min: 1.03, max: 2}
      tray_efficiency: 0.8
      reboiler_utility: mp_steam
      condenser_utility: cooling_water

costs:
  hours_per_year: 8500
  utilities: standard
  capital: {method: turton, cepci: 800, interest: 10%, years: 10}
objective: {minimize: annual_cost}

expect:  # by `--algorithm enumerate`
  objective: 7619598
  binaries: {A_BCDEFG: 1, BC_DEFG: 1, DE_FG: 1, B_C: 1, D_E: 1, F_G: 1}
