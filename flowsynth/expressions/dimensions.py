"""Dimensions, as the powers of a few base quantities."""

# A year stands apart from time: it may mean a calendar year or the plant's operating hours.
# A mass fraction stands apart from plain numbers, since other fractions are by moles.
BASES = ("mass", "length", "time", "temperature", "substance", "year", "mass_fraction")
Powers = tuple[float, ...]


def powers(**by_base: float) -> Powers:
    return tuple(by_base.get(base, 0) for base in BASES)


def power_of(base: str, dimension: Powers) -> float:
    return dimension[BASES.index(base)]


DIMENSIONLESS = powers()
MASS = powers(mass=1)
LENGTH = powers(length=1)
TIME = powers(time=1)
TEMPERATURE = powers(temperature=1)
SUBSTANCE = powers(substance=1)
MASS_FRACTION = powers(mass_fraction=1)
PRESSURE = powers(mass=1, length=-1, time=-2)
ENERGY = powers(mass=1, length=2, time=-2)
POWER = powers(mass=1, length=2, time=-3)
