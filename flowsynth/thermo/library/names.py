"""Finds the chemical that a name, CAS number or formula stands for, or refuses to guess."""

import re
from functools import cache
from typing import Any

from chemicals.elements import periodic_table, serialize_formula
from chemicals.identifiers import ChemicalMetadataDB, check_CAS, get_pubchem_db

from flowsynth.errors import InputError
from flowsynth.spelling import close_names

# What an engineer means by these, whatever spin isomers, ions or elements share the letters
COMMON_FORMULAS = {
    "h2": "1333-74-0",
    "n2": "7727-37-9",
    "o2": "7782-44-7",
    "cl2": "7782-50-5",
    "he": "7440-59-7",
    "ne": "7440-01-9",
    "ar": "7440-37-1",
    "kr": "7439-90-9",
    "xe": "7440-63-3",
    "co": "630-08-0",
    "co2": "124-38-9",
    "cos": "463-58-1",
    "no": "10102-43-9",
    "no2": "10102-44-0",
    "n2o": "10024-97-2",
    "so2": "7446-09-5",
    "so3": "7446-11-9",
    "h2o": "7732-18-5",
    "h2s": "7783-06-4",
    "hcl": "7647-01-0",
    "hcn": "74-90-8",
    "nh3": "7664-41-7",
    "ch4": "74-82-8",
    "ch3oh": "67-56-1",
    "c2h5oh": "64-17-5",
    "ch3cooh": "64-19-7",
    "ch3och3": "115-10-6",
    "ch3coch3": "67-64-1",
}
_TERM = re.compile(r"([A-Z][a-z]?)\d*")
MOST_LISTED = 8


def identify(text: str) -> Any:
    """The library's metadata of one chemical. Raises InputError."""
    text = " ".join(text.split())
    if text.lower() in COMMON_FORMULAS:
        return _common().search_CAS(COMMON_FORMULAS[text.lower()])
    if check_CAS(text):
        found = _common().search_CAS(text) or _common().search_name(text)
        found = found or get_pubchem_db().search_CAS(text)
        if not found:
            raise InputError(f"CAS number {text} is not in the databank. {_OWN_CONSTANTS}")
        return found
    if len(text) < 2 or text.isdigit() or re.fullmatch(r"[A-Za-z]\d", text) and text[0] in "Cc":
        raise InputError(
            f"'{text}' does not name a chemical. Map it to one, as in {{{text}: propane}}, "
            "give its constants, or leave out `thermo` to use plain labels."
        )
    found = _by_formula(text) or _by_name(text)
    if not found:
        close = close_names(text, _plain_names(), most=3, likeness=0.75)
        hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
        raise InputError(f"'{text}' is not in the databank.{hint} {_OWN_CONSTANTS}")
    return found


_OWN_CONSTANTS = "Give a name, a CAS number, or the component's own constants."


@cache
def _common() -> Any:
    """The few thousand usual chemicals. The full list takes seconds to load."""
    return ChemicalMetadataDB(main_db=None)


def _by_name(text: str) -> Any:
    lower = text.lower()
    spaced = lower.replace("_", " ")
    spellings = (lower, spaced, lower.replace("_", "-"), re.sub("[ -]", "", spaced))
    for database in (_common, get_pubchem_db):
        for spelling in spellings:
            if found := database().search_name(spelling):
                return found
    return None


def _by_formula(text: str) -> Any:
    if text.islower() and re.fullmatch(r"c\d+h\d+([nos]\d*)*", text):
        text = text.upper()
    symbols = _TERM.findall(text)
    if _TERM.sub("", text) or not all(symbol in periodic_table for symbol in symbols):
        return None
    # A structural formula such as CH3COOH, or letters such as PO, may well be a name.
    molecular = len(set(symbols)) == len(symbols) and any(map(str.isdigit, text))
    if not molecular and (named := _common().search_name(text.lower())):
        return named
    formula = serialize_formula(text)
    isomers = [entry for entry in _common().CAS_index.values() if entry.formula == formula]
    if len({entry.InChI_key for entry in isomers}) > 1:
        names = sorted({entry.common_name for entry in isomers}, key=lambda name: (len(name), name))
        listed = ", ".join(names[:MOST_LISTED]) + (", ..." if len(names) > MOST_LISTED else "")
        raise InputError(
            f"'{text}' is the formula of several chemicals: {listed}. Give a name or a CAS number."
        )
    return isomers[-1] if isomers else None


def _plain_names() -> list[str]:
    entries = _common().CAS_index.values()
    return sorted({name.lower() for entry in entries for name in entry.synonyms[:4] if name})
