"""BioSTEAM's half of column_biosteam.py: a column as JSON in, its products and duties out."""

import json
import os
import sys
from itertools import permutations

# Compiled BioSTEAM could not call an activity model written in Python.
os.environ["NUMBA_DISABLE_JIT"] = "1"

import biosteam
import numpy as np
import thermo
import thermosteam
from scipy.interpolate import CubicSpline
from thermo.interaction_parameters import IPDB
from thermosteam.equilibrium import ActivityCoefficients, IdealActivityCoefficients


class LibraryNrtl(ActivityCoefficients):
    args, P_dependent = (), False
    pairs = None  # as in a case; by default the library's parameters

    def __init__(self, chemicals):
        self._chemicals = tuple(chemicals)
        numbers = [chemical.CAS for chemical in chemicals]
        a, b, alpha = np.zeros((3, len(numbers), len(numbers)))
        if self.pairs is None:
            b[:], alpha[:] = (
                IPDB.get_ip_asymmetric_matrix("ChemSep NRTL", numbers, key)
                for key in ("bij", "alphaij")
            )
        for (i, first), (j, second) in permutations(enumerate(chemicals), 2):
            if pair := (self.pairs or {}).get(first.ID, {}).get(second.ID):
                a[i, j], a[j, i], alpha[i, j], alpha[j, i] = (
                    pair["aij"],
                    pair["aji"],
                    pair["alpha"],
                    pair["alpha"],
                )
        x = [1 / len(numbers)] * len(numbers)
        self._model = thermo.NRTL(
            T=300.0, xs=x, tau_as=a.tolist(), tau_bs=b.tolist(), alpha_cs=alpha.tolist()
        )

    def __call__(self, x, T, P=None):
        return np.array(self._model.to_T_xs(float(T), (x / np.sum(x)).tolist()).gammas())

    f = __call__


def adopt(chemical, grid, table):
    """Replaces the chemical's vapour pressure and enthalpies by the tabulated ones."""
    log_pressure = CubicSpline(grid, np.log(table["Psat"]))
    chemical.Psat.add_method(lambda T: float(np.exp(log_pressure(T))), Tmin=grid[0], Tmax=grid[-1])
    enthalpies = {phase: CubicSpline(grid, table[phase]) for phase in "lg"}
    for phase, H in enthalpies.items():
        getattr(chemical.Cn, phase).add_method(
            lambda T, H=H: float(H(T, 1)),
            f_int=lambda low, high, H=H: float(H(high) - H(low)),
            Tmin=grid[0],
            Tmax=grid[-1],
        )
    chemical.Hvap.add_method(
        lambda T: float(enthalpies["g"](T) - enthalpies["l"](T)), Tmin=grid[0], Tmax=grid[-1]
    )
    chemical.reset_free_energies()


def main(column, tables):
    names = list(column["flows"])
    chemicals, models = [thermosteam.Chemical(name) for name in names], {}
    if tables:
        for chemical in chemicals:
            adopt(chemical, tables["T"], tables[chemical.ID])
        model = column["thermo"]
        LibraryNrtl.pairs = model["pairs"] if isinstance(model, dict) else None
        models["Gamma"] = IdealActivityCoefficients if model == "ideal" else LibraryNrtl
    biosteam.settings.set_thermo(chemicals, **models)
    feed = biosteam.Stream(None, T=column["T"], **column["flows"])
    tower = biosteam.MESHDistillation(
        None,
        ins=[feed],
        outs=["top", "bottom"],
        LHK=names[:2],
        N_stages=column["stages"],
        feed_stages=[column["feed_stage"] - 1],
        reflux=column["reflux_ratio"],
        boilup=column["boilup_ratio"],
        # The default sequence of algorithms stops with the condenser off its bubble point.
        algorithms=("phenomena",),
        maxiter=1000,
    )
    tower.tolerance = tower.relative_tolerance = 1e-10
    tower.run()
    found = {f"{out.ID} {name}": out.imol[name] for out in tower.outs for name in names}
    first, last = (tower.stages[i].H_out - tower.stages[i].H_in for i in (0, -1))
    print(json.dumps(found | {"condenser_duty": -first / 3600, "reboiler_duty": last / 3600}))


if __name__ == "__main__":
    main(**json.load(sys.stdin))
