"""The shortcut column as a unit type."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import casadi as ca

from flowsynth.thermo.component import Component
from flowsynth.thermo.package import SECONDS_PER_HOUR
from flowsynth.units import trays
from flowsynth.units.base import Built, Objection, UnitType
from flowsynth.units.declarations import constant, pressure
from flowsynth.units.hydraulics import outlet_pressure
from flowsynth.units.model import Stream, UnitModel
from flowsynth.units.shortcut.design import NO_SEPARATION, SWAPPED_KEYS, Design
from flowsynth.units.spec import Field, Kind, Output, Ports

# K. Hydrocarbons whose boiling points are this far apart keep their order of volatility.
_CLEARLY_APART = 10.0
# An end of the column whose ln(alpha) is below this share of the mean is not described by it.
_PINCHED_END = 0.4
# Up to here `min_stages` is about one. Beyond, a negative reflux only means that stripping is all
# the column has to do.
_ONE_STAGE = 1.4


class ShortcutColumn(UnitType):
    """A distillation column by the Fenske, Underwood and Gilliland methods.

    Relative volatilities are the geometric mean of those at the top's dew point and the bottom's
    bubble point. Fenske's equation gives `min_stages` and distributes the other components.
    Underwood's gives `min_reflux`, for the feed's real enthalpy and any components between the
    keys. It is raised, smoothly, to 0.05, to the reflux that a hot feed needs for any boil-up at
    all, and to the reflux whose heat can do the work of separation. So no duty is negative, and no
    entropy is destroyed. Gilliland's correlation, in Molokanov's form, gives `stages`, which are
    at least one and not rounded. The reboiler's duty closes the energy balance.

    A feed that brings vapour over 10 K hotter than the top needs more reflux than Underwood's
    constant flows say. `min_reflux` is then raised towards nine tenths of the value at the feed's
    own volatilities, with the energy balance above the feed. The reboiler's duty is a small
    difference there, and [often errs high](benchmarks.md#shortcut-columns), so check it with a
    `column`.

    Hydrogen or methane leaves a heavier liquid with no bubble point, or a cryogenic one. A
    component whose critical temperature is below two thirds of the key's normal boiling point
    therefore counts as a gas. A total condenser brings the rest to its bubble point and lets the
    gas through, so that the distillate holds some vapour. In the bottoms, gas stays dissolved up
    to about a quarter of the pressure.

    The light key must be the more volatile at both ends, so that the products do not lie across an
    azeotrope, and the reboiler must be no colder than the distillate: these are the constraints
    `unit.volatility_order` and `unit.reboiler_hotter`. The method assumes nearly constant
    volatilities, and warns where the keys' at one end is far below the mean. Use `column` for
    azeotropic mixtures. It also warns of a split so loose that about one stage makes it, and
    Underwood's reflux is negative.
    """

    type = "shortcut_column"
    symbol = "column"
    needs_thermo = True
    outlets = Ports(2, 2, ("top", "bottom"))
    fields = {
        "light_key": Field(
            "The heaviest component meant for the top.", Kind.COMPONENT, required=True
        ),
        "heavy_key": Field(
            "The lightest component meant for the bottom.", Kind.COMPONENT, required=True
        ),
        "light_key_recovery": Field(
            "The share of the light key that goes to the top.", required=True, above=0, below=1
        ),
        "heavy_key_recovery": Field(
            "The share of the heavy key that goes to the bottom.", required=True, above=0, below=1
        ),
        "P": pressure("The pressure in the column; the feed's by default."),
        "reflux_factor": Field("The reflux ratio over its minimum.", default=1.2, above=1),
        **trays.FIELDS,
    }
    results = {
        "min_stages": Output("Equilibrium stages at total reflux."),
        "min_reflux": Output("The least reflux ratio."),
        "stages": Output("Equilibrium stages, with the reboiler and a partial condenser."),
        "trays": Output("`stages / tray_efficiency`."),
        "reflux": Output("The reflux ratio: liquid returned over distillate."),
        "volatility": Output("The mean relative volatility of the keys."),
        **trays.RESULTS,
    }

    def check(self, components: Sequence[Component], has_thermo: bool) -> Iterator[Objection]:
        up, down = (constant(self.spec, f"{key}_key_recovery") for key in ("light", "heavy"))
        if up is not None and down is not None and up + down <= 1:
            remedy = "Each is the share of a key in its own product, such as 0.99."
            yield Objection("heavy_key_recovery", NO_SEPARATION, remedy)
        known = {component.label: component for component in components}
        light, heavy = (
            known.get(self.spec.settings.get(f"{k}_key", "")) for k in ("light", "heavy")
        )
        if light is None or heavy is None:
            return
        if light is heavy:
            message = f"light_key and heavy_key are both {light.label}"
            yield Objection("heavy_key", message, "Name the two components to be separated.")
        elif light.Tb and heavy.Tb and light.Tb > heavy.Tb + _CLEARLY_APART and _apolar(components):
            message = SWAPPED_KEYS.format(light=light.label, heavy=heavy.label)
            boiling = f"they boil at {light.Tb:.0f} K and {heavy.Tb:.0f} K"
            yield Objection("light_key", f"{message}: {boiling}", "Swap the keys.")

    def build(self, model: UnitModel, inlets: Sequence[Stream], values: Mapping[str, Any]) -> Built:
        (feed,), settings = inlets, self.spec.settings
        P = outlet_pressure(model, feed, values)
        design = Design(model, self.spec, feed, {**values, "P": P})
        top, bottom = design.top.stream, design.bottom.stream
        condenser = feed.flow * design.condenser_heat / SECONDS_PER_HOUR
        reboiler = condenser + top.H + bottom.H - feed.H
        dew, bubble = design.dew, design.bottoms.bubble
        model.heat(-condenser, dew.T, top.T, settings.get("condenser_utility"), "condenser")
        model.heat(reboiler, bubble.T, bubble.T, settings.get("reboiler_utility"), "reboiler")
        _declare_limits(model, design, feed)
        if design.distillate is not None:
            model.caution(
                "gases keep its total condenser from condensing over a fifth of the distillate",
                top.vapor_fraction > 0.2,
            )
        count = design.stages / values["tray_efficiency"]
        top_area, bottom_area = (
            feed.flow * vapor * trays.area_per_vapor(model, state.x, state.y, state.T, P)
            for vapor, state in ((design.top_vapor, dew), (design.boil_up, bubble))
        )
        sizes = {
            "min_stages": design.min_stages,
            "min_reflux": design.min_reflux,
            "stages": design.stages,
            "trays": count,
            "reflux": design.reflux,
            "volatility": design.volatility,
            "diameter": trays.diameter(top_area, bottom_area),
            "height": trays.height(count),
        }
        return [top, bottom], {
            **{name: ca.if_else(feed.flowing, size, 0) for name, size in sizes.items()},
            "condenser_duty": condenser,
            "reboiler_duty": reboiler,
            "top_T": dew.T,
            "bottom_T": bubble.T,
        }


def _declare_limits(model: UnitModel, design: Design, feed: Stream) -> None:
    least = ca.if_else(feed.flowing, design.least_log_volatility, 1)
    model.require(
        "volatility_order",
        ca.exp(least),
        1.0,
        remedy="The keys change their order of volatility between top and bottom, so the "
        "products lie across an azeotrope and no column makes them. Lower a recovery",
    )
    model.require(
        "reboiler_hotter",
        ca.if_else(feed.flowing, design.bottoms.bubble.T - design.top.stream.T, 1),
        0.0,
        remedy="The reboiler would be colder than the condenser: the split is looser than one "
        "stage makes it. Raise the recoveries, or use a `flash`",
    )
    model.caution(
        "Underwood's least reflux is negative. The split is so loose that a flash may do it, and "
        "`min_reflux` is only a floor",
        ca.if_else(design.min_stages < _ONE_STAGE, ca.fmin(design.underwood_reflux, 0), 0),
    )
    model.caution(
        "its keys' volatility varies too much for the method, which gives too few stages and too "
        "little reflux. Use `column`",
        ca.logic_and(least > 0, least < _PINCHED_END * ca.log(design.volatility)),
    )


def _apolar(components: Sequence[Component]) -> bool:
    """Whether there are only hydrocarbons and gases, and so no solvent that reverses an order."""
    return all(
        (each.atoms and each.atoms.keys() <= {"C", "H"}) or (each.Tb and each.Tb < 200)
        for each in components
    )
