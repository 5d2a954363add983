"""Conversion of the fit's rates, a concentration times a flow of air, to kg/h."""

GAS_CONSTANT = 8.314462618  # J / (mol K)
MOLAR_MASSES = {  # g/mol
    "acetone": 58.08,
    "ammonia": 17.031,
    "benzene": 78.11,
    "butane": 58.12,
    "carbon_dioxide": 44.009,
    "carbon_monoxide": 28.010,
    "ethane": 30.07,
    "ethanol": 46.069,
    "hydrogen": 2.016,
    "hydrogen_sulfide": 34.08,
    "isopropanol": 60.096,
    "methane": 16.043,
    "nitrogen_dioxide": 46.006,
    "nitrous_oxide": 44.013,
    "propane": 44.097,
    "sulfur_dioxide": 64.066,
    "toluene": 92.14,
}
FORMULAS = {
    "ch4": "methane",
    "co": "carbon_monoxide",
    "co2": "carbon_dioxide",
    "h2": "hydrogen",
    "h2s": "hydrogen_sulfide",
    "n2o": "nitrous_oxide",
    "nh3": "ammonia",
    "no2": "nitrogen_dioxide",
    "so2": "sulfur_dioxide",
}
# In clean outdoor air, by molar mass: NOAA's global means of 2024, rounded.
AMBIENT_PPM = {MOLAR_MASSES["methane"]: 1.9, MOLAR_MASSES["carbon_dioxide"]: 420.0}
# Lower explosive limits in air, in per cent by volume: the NIOSH Pocket Guide, and for methane, ethane and
# hydrogen Zabetakis (1965).
_EXPLOSIVE = {
    "acetone": 2.5, "ammonia": 15.0, "benzene": 1.2, "butane": 1.6, "carbon_monoxide": 12.5, "ethane": 3.0,
    "ethanol": 3.3, "hydrogen": 4.0, "hydrogen_sulfide": 4.0, "isopropanol": 2.0, "methane": 5.0,
    "propane": 2.1, "toluene": 1.1,
}  # fmt: skip
EXPLOSIVE_PPM = {MOLAR_MASSES[gas]: 1e4 * percent for gas, percent in _EXPLOSIVE.items()}  # by molar mass
UNITS = ("ppm", "ppb", "mg/m3")


def kilograms_an_hour(unit: str, molar_mass: float, pressure: float, temperature: float) -> float:
    """Return the kg/h that 1 m³/s of air carries at a concentration of one `unit`, by the ideal gas law.

    The molar mass is in g/mol, the pressure in Pa, and the temperature in K.
    """
    if unit == "mg/m3":
        return 3600 * 1e-6
    density = pressure * molar_mass / 1000 / (GAS_CONSTANT * temperature)
    return 3600 * density * {"ppm": 1e-6, "ppb": 1e-9}[unit]


def units_in_a_ppm(unit: str, molar_mass: float | None, pressure: float, temperature: float) -> float | None:
    """Return how many of `unit` make one ppm, or None for mg/m3 of a gas that is not known."""
    if unit != "mg/m3":
        return {"ppm": 1.0, "ppb": 1000.0}[unit]
    return None if molar_mass is None else pressure * molar_mass / (GAS_CONSTANT * temperature) / 1000
