# hda.yaml with simultaneous heat integration (Duran and Grossmann). The fixed feed/effluent
# exchanger gives way to an ideal exchanger network among the duties listed here. Its pinch
# targets are charged inside every NLP, so they shape the temperatures, recycles and structure.

extends: hda.yaml
name: hda-heat-integrated
description: HDA with its heating and cooling at the pinch targets.

heat_integration:
  min_approach: 25 K  # as for the exchanger that the network replaces
  hot_utility: fuel
  cold_utility: cooling_water
  units: [furnace, cooler, isothermal, stabilizer.reboiler, benzene_column, toluene_column]

units:
  exchanger: null
  furnace: {in: cold_feed}
  cooler: {in: quenched}

costs:
  equipment:
    furnace: {size: heat_integration.hot_utility}  # it fires only what the network lacks

expect:  # by `--algorithm enumerate`
  objective: 4412634
  binaries: {adiabatic: 1, stabilizer: 1}
