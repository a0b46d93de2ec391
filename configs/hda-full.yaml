# hda.yaml with all six choices of Kocis and Grossmann (1989): 64 structures.
#
#   hydrogen feed:  as it is, or purified by a membrane and recompressed
#   reactor:        adiabatic or isothermal                              (as in hda.yaml)
#   flash gas:      as it is, or washed with fresh toluene to recover benzene
#   purge:          burnt whole, or a membrane returns its hydrogen first
#   light ends:     stabilizer or low-pressure flash                     (as in hda.yaml)
#   diphenyl:       removed by a column or by a flash
#
# The added costs are those of the GAMS library's `hda`. The membranes' permeances are assumed.
# That model's profit of 5,964,500 a year cannot be reached here: its compressors need 23 times
# too little power, and it does not charge reboilers or condensers.

extends: hda.yaml
name: hda-full
description: HDA with membranes, an absorber and a choice of diphenyl removal.

products: [benzene, diphenyl, purge, stabilizer_gas, flash_gas, feed_offgas]

units:
  to_purifier: {type: splitter, in: hydrogen_feed, out: [purifier_in, direct_in]}
  feed_membrane:
    <<: &membrane
      type: membrane
      permeances: {hydrogen: 0.05, methane: 0.002}  # kmol/(h m2 bar); aromatics stay behind
      area: {min: 10, max: 2000, start: 300}
      permeate_P: {min: 2 bar, max: 25 bar}
    in: purifier_in
    out: [feed_permeate, feed_offgas]
  feed_compressor:
    <<: &recompress {type: compressor, P: supply_pressure, efficiency: 0.75, utility: electricity}
    in: feed_permeate
    out: purified_hydrogen
    when: feed_membrane
  direct_feed: {type: pipe, in: direct_in, out: raw_hydrogen}
  toluene_split: {type: splitter, in: toluene_feed, out: [solvent, fresh_toluene], fractions: {solvent: {min: 0.02, max: 0.98}}}
  feed_mixer: {in: [raw_hydrogen, purified_hydrogen, fresh_toluene, gas_recycle, recovered_hydrogen, toluene_recycle]}

  to_washing: {type: splitter, in: gas, out: [absorber_in, unwashed_in]}
  absorber: {type: absorber, in: [absorber_in, solvent], out: [washed_gas, rich_solvent], stages: {min: 1, max: 20}, tray_efficiency: 0.5}
  no_absorber: {type: pipe, in: unwashed_in, out: unwashed_gas}
  from_washing: {type: mixer, in: [washed_gas, unwashed_gas], out: loop_gas}

  purge_split: {in: loop_gas, out: [bleed, kept_gas], fractions: {purge: null, bleed: {min: 0.01, max: 0.5}}}
  to_recovery: {type: splitter, in: bleed, out: [recovery_in, plain_in]}
  purge_membrane: {<<: *membrane, in: recovery_in, out: [purge_permeate, purge_retentate]}
  purge_compressor: {<<: *recompress, in: purge_permeate, out: recovered_hydrogen, when: purge_membrane}
  plain_purge: {type: pipe, in: plain_in, out: plain_out}
  from_recovery: {type: mixer, in: [purge_retentate, plain_out], out: purge}

  crude_mixer: {type: mixer, in: [crude, rich_solvent], out: all_crude}
  to_light_ends: {in: all_crude}

  to_diphenyl_removal: {type: splitter, in: heavies, out: [toluene_column_in, toluene_flash_in]}
  toluene_column: {in: toluene_column_in, out: [column_toluene, column_diphenyl]}
  toluene_flash:
    type: flash
    in: toluene_flash_in
    out: [toluene_vapor, flash_diphenyl]
    P: 1.1 bar
    vapor_fraction: {min: 0.5, max: 0.999}
    utility: steam
  toluene_condenser: {type: heater, in: toluene_vapor, out: flash_toluene, vapor_fraction: 0, utility: cooling_water, when: toluene_flash}
  toluene_mixer: {type: mixer, in: [column_toluene, flash_toluene], out: recovered_toluene}
  diphenyl_mixer: {type: mixer, in: [column_diphenyl, flash_diphenyl], out: diphenyl}

choices:
  hydrogen: {one_of: [direct_feed, feed_membrane]}
  washing: {one_of: [no_absorber, absorber]}
  recovery: {one_of: [plain_purge, purge_membrane]}
  diphenyl_removal: {one_of: [toluene_column, toluene_flash]}

costs:
  prices:
    feed_offgas: {hydrogen: 1.08, methane: 3.37}
  equipment:  # a membrane costs $49,000 a year per kmol/min of its feed
    feed_membrane: {fixed: 43240, linear: 49000 / 60, size: purifier_in.flow}
    purge_membrane: {fixed: 43240, linear: 49000 / 60, size: recovery_in.flow}
    feed_compressor: {fixed: 4866, linear: 887, size: feed_compressor.power}
    purge_compressor: {fixed: 4866, linear: 887, size: purge_compressor.power}
    absorber: {fixed: 3000, linear: 1200, size: absorber.trays}

expect:  # by `--algorithm enumerate`
  objective: 4639323
  binaries: {direct_feed: 1, adiabatic: 1, absorber: 1, purge_membrane: 1, stabilizer: 1, toluene_flash: 1}
