"""Small PEtab problems, each as the parts in which it differs from `petab_problems.write_small`'s decay."""

from typing import Any

from petab_problems import MEASURED, SMALL_MODEL, SMALL_TABLES

PARAMETERS = SMALL_TABLES["parameters"]
OBSERVED = "observableId|observableFormula|noiseFormula"
RESERVED = ["pi", "exp", "log", "sqrt", "sin", "abs", "min", "max", "if", "and", "or", "sign", "lgamma"]
WORDS = [*RESERVED, "gamma", "erf", "ln", "integral", "date", "experiment", "data", "e", "T"]


def observed(*formulas: str, noise: str = "0.5") -> str:
    return "\n".join([OBSERVED, *(f"y{k}|{formula}|{noise}" for k, formula in enumerate(formulas))])


def estimated(**values: float) -> str:
    return "\n".join([PARAMETERS, *(f"{name}|lin|0.001|10|{value}|1" for name, value in values.items())])


def ruled(*formulas: str) -> dict[str, Any]:
    """Each formula of SBML is an assignment rule that is observed."""
    lines = [f"parameter f{k} = 0\nrule f{k} = {formula}\n" for k, formula in enumerate(formulas)]
    return {"more": "".join(lines), "observables": observed(*(f"f{k}" for k in range(len(formulas))))}


def with_prior(kind: str, values: str) -> dict[str, Any]:
    header, row = PARAMETERS.splitlines()
    return {"parameters": f"{header}|objectivePriorType|objectivePriorParameters\n{row}|{kind}|{values}"}


AGREED: dict[str, dict[str, Any]] = {
    "level 2": {"level": (2, 4)},
    "conditions set species, compartments and parameters": {
        "more": """species N in cell amount = 2
            species M in cell = 4 mol
            parameter own = 1.5
            parameter other = 0.25
            parameter clock = 1
            rate clock = own
            initial B = A/2 + own
            reaction M -> 2*N: own*M""",
        "conditions": "conditionId|conditionName|A|B|N|cell|own|clock|gain\n"
        "a|first|1||7|0.5|||2\nb|second|A0|0|A0||other|A0|k\nc||0|k|||0|0|0",
        "parameters": estimated(A0=2.5),
        "observables": observed("A", "B", "N", "M", "gain*clock + cell"),
    },
    "compartments change their sizes": {
        "more": """compartment bud = 0.5
            compartment shell = 1
            rate bud = 0.3*B
            rule shell = 2*bud + time
            species C in bud = 1
            species D in shell = 2 mol
            species still in bud boundary = 2
            species held in shell boundary constant = 2
            species counted in bud amount = 2
            species driven in bud = 1
            rate driven = -driven
            reaction C -> D + counted: bud*C*still""",
        "conditions": "conditionId|bud|C\na||\nb|3|2",
        "observables": observed("C", "D", "still", "held", "counted", "driven"),
    },
    # libRoadRunner holds a stoichiometry at its first value, so this one's rule does not vary.
    "stoichiometries and conversion factors": {
        "more": """species C in cell = 0
            species D in cell = 1
            parameter whole = 3
            parameter own = 0.5
            conversion model = whole
            conversion C = own
            reaction 2*B + D -> n*C + 1.5*D + m*A: 0.1*B
            initial n = 2*k
            rule m = k/7""",
        "observables": observed("A", "B", "C", "D"),
    },
    "rules in any order, and the rate of a reaction": {
        "more": """parameter u = 0
            parameter v = 0
            parameter w = 0
            species C in cell = 0
            species E in cell boundary = 0
            rule u = 2*v + r1
            rule v = A + time
            rule E = u/3
            initial w = u + r1
            initial C = w + E
            reaction E + C -> : E*C/w""",
        "observables": observed("u", "w", "C", "E"),
    },
    "functions call functions, and hide names": {
        "more": """function inner = lambda(A, k, A^k)
            function outer = lambda(k, A, -inner(k + 1, -A)^2)
            function early = lambda(x, x < 1.5)
            parameter u = 0
            rule u = piecewise(outer(A, B), early(time), early(A))""",
        "observables": observed("u"),
    },
    "a measurement at the time of a switch": ruled(
        *(f"piecewise(A, time {sign} {time}, 9)" for sign in ("<", "<=", ">", ">=", "==", "!=") for time in (0, 2, 3.5))
    ),
    "switches in rates": {
        "more": """parameter on = 0.5
            reaction -> A: piecewise(5, time >= on && time < on + 0.25, 0)
            reaction B -> : piecewise(B, A < 2, 0)""",
        "parameters": estimated(on=1.2),
        "observables": observed("A", "B"),
    },
    "logic": ruled(
        "lt(0.5, time, 3)",
        "geq(3, time, 1)",
        "xor(time > 0.5, time > 1.5, time > 3)",
        "implies(time > 0.5, time > 1.5)",
        "!(time > 0.5) || (time > 1.5 && true)",
        "(time > 1.5) == (time > 0.5)",
        "piecewise(1, false, 2)",
    ),
    "functions of SBML": ruled(
        "log(A) + ln(B) + log(3, A) + sqrt(A) + root(3, B)",
        "arcsec(2 + A) + arccsc(2 + A) + arccot(A) + arcsinh(-A) + arccosh(1 + A) + arctanh(B/9)",
        "sec(B/9) + csc(B/9) + cot(B/9) + sech(A) + csch(A) + coth(A) + arcsin(B/9) + arccos(B/9)",
        "factorial(3)*pi + exponentiale + avogadro/1e23 + min(A, B, 1) + max(A)",
        "-A^2 + (-2)^2 + A^-2 + (A^2)^0.3 + A/(B/2) - (A - B) + 2e-1",
        " + ".join(["A/100"] * 150),
    ),
    "functions of PEtab": {
        "observables": observed(
            "log10(A) + log2(B) + log(A, 3) + ln(A) + pow(B, 1.5) + sqrt(A) - A^2",
            "abs(A - 2) + sign(B - 1) + min(A, B) + max(A, 1) + exp(-time) + arctan(A)",
            "piecewise(A, time < 1, B, time <= 2 && !(A > 9), 7)",
            "piecewise(1, time >= 2, 0) + piecewise(3, A > 1 && time == 1, 0)",
            "3",
        )
    },
    "parameters have the names of words": {
        "more": "".join(f"parameter {word} = {1 + k / 9}\n" for k, word in enumerate(WORDS))
        + f"reaction B -> : piecewise(B*({' + '.join(WORDS)})/99, gt(time, 1), 0)",
        "parameters": estimated(pi=2, gamma=3, exp=0.5, **{"if": 1}) + "\nmax|lin|0|9|2|0",
        "conditions": "conditionId|log|or\na|1|pi\nb|2|",
        "observables": observed("exp*exp(-B) + log + sign*sign(A - 1) + gamma", noise="max*pi"),
    },
    "species and observables have the names of words": {
        "more": "".join(
            f"species {word} in cell = {1 + k / 9}\nreaction {word} -> B: {word}/9\n" for k, word in enumerate(WORDS)
        ),
        "conditions": "conditionId|pi\na|1\nb|2",
        "observables": f"{observed(*WORDS)}\ncos|A|1\ntan|B|0.1*tan\na|2*A|1\nfield|A|1\nmeasured|A|1",
    },
    "names look like derivatives, or like those that are made up": {
        "more": """parameter t = 2
            parameter A_time = 3
            parameter B_t0 = 4
            parameter A_value = 5
            parameter in_conditions1 = 6
            parameter noiseParameter1 = 7
            species A_t1 in cell = 1
            reaction A_t1 -> A: A_t1*t*A_time*B_t0/(A_value*in_conditions1)""",
        "conditions": "conditionId|A\na|1\nb|k",
        "observables": f"{OBSERVED}\ny|observableParameter1_y*A|k*noiseParameter1_y*noiseParameter1\ny_2|B|1",
        "measurements": f"{MEASURED}|observableParameters|noiseParameters\n"
        "y|a|1|2|1|0.1\ny|b|2|2|k|0.2\ny|b|3|2|t|k\ny_2|a|1|2||\ny_2|b|3|1||",
    },
    "noise reads the model": {
        "more": "parameter floor = 0.1\nparameter wide = 0\nrule wide = floor*k + time/9",
        "parameters": estimated(scale=2, offset=0.3),
        "observables": f"{OBSERVED}|observableTransformation\n"
        "y0|scale*(A + B)|offset + 0.1*scale*(A + B)|lin\n"
        "y1|scale*(A + 0.3*B) + offset|sqrt(offset^2 + (0.1*A + 0.03*B)^2)|lin\n"
        "y2|A|wide + floor|log\n"
        "y3|A*B|0.1*A*B + time|log10",
    },
    "every table stands in several files": {
        "conditions": ["conditionId|A\na|1", "conditionId|B\nb|A0"],
        "observables": [f"{OBSERVED}\ny|A|0.5", f"{OBSERVED}\nz|B|noiseParameter1_z"],
        "parameters": [PARAMETERS, PARAMETERS.replace("\nk|", "\nA0|")],
        "measurements": [f"{MEASURED}\ny|a|1|2\ny|b|2|1", f"{MEASURED}|noiseParameters\nz|b|1|2|0.1\nz|a|3|1|0.2"],
    },
    "times are unordered and repeated, or all zero in a condition": {
        "conditions": "conditionId|A\nunused|9\na|1\nb|2",
        "measurements": f"{MEASURED}\ny|a|5|2\ny|b|0|1\ny|a|2|2\ny|a|5|2.5\ny|b|0|3",
    },
    "every measurement is at the start": {"measurements": f"{MEASURED}\ny|c|0|2\ny|c|0|3"},
    "nothing changes, and nothing is estimated": {
        "model": "compartment cell = 1\nspecies A in cell = 3\nspecies B in cell = 1\nparameter k = 1",
        "parameters": PARAMETERS.replace("0.7|1", "0.7|0"),
        "observables": observed("A*exp(-k*time)"),
    },
    "the bounds are equal": {
        "parameters": f"{PARAMETERS}\ngain|lin|2|2|2|1",
        "observables": observed("gain*A"),
    },
}

REFUSED: dict[str, dict[str, Any]] = {
    "an algebraic rule": {"more": "parameter u = 0\nalgebraic u = u - A"},
    "the fast reaction `r1`": {"level": (3, 1), "xml": ('fast="false"', 'fast="true"')},
    "the function `floor`": ruled("floor(A)"),
    "the function `rateOf`": ruled("rateOf(A)"),
    "the function `rem`": ruled("rem(time, 2)"),
    "the value inf for `u`": {"more": "parameter u = inf\nreaction A -> : A/u"},
    "the SBML package `distrib`": {
        "xml": (
            "<sbml ",
            '<sbml xmlns:d="http://www.sbml.org/sbml/level3/version1/distrib/version1" d:required="true" ',
        )
    },
    "several models": {"yaml": ("model.xml", "model.xml, model.xml")},
    "a logLaplace prior on `k`": with_prior("logLaplace", "0;1"),
    "a parameterScaleLaplace prior on `k`": with_prior("parameterScaleLaplace", "0;1"),
    "reads `A` apart from the observable": {"observables": observed("A + B", noise="A")},
    "calls itself": {"more": "function f = lambda(x, f(x))\nreaction A -> : f(A)"},
    # The rest are mistakes.
    "empty objectivePriorParameters": with_prior("normal", ""),
    "prior of `k` lies outside its bounds": with_prior("uniform", "20;30"),
    "SBML model could not be loaded": {"xml": ("</model>", "")},
    "line .* of the SBML model: .*MathML": {"more": "initial B = sin(k)", "xml": ("<sin/>", "<sine/>")},
    "wrong number of arguments": {"more": "initial B = k*2*k", "xml": ("<times/>", "<divide/>")},
    "no function `f` of 1 arguments": ruled("f(A)"),
    "unknown species `C`": {"more": "reaction C -> A: k"},
    "changes `A`, which is constant or has a rule": {"more": "rate A = 1"},
    "`B` has more than one initial assignment": {"more": "initial B = 1\ninitial B = 2"},
    "the rule for `u` sets nothing": {"more": "rate u = 1"},
    "`A` is in no compartment": {"model": SMALL_MODEL.replace("A in cell", "A in cel")},
    "the value of `A` depends on itself": {"more": "initial A = B\ninitial B = A"},
    "gives `C` a value": {"observables": observed("C")},
    "sets `kk`, which neither": {"conditions": "conditionId|kk\nc|1"},
    "`k` is in both": {"conditions": "conditionId|k\nc|1"},
    "sets `f0`, which has an assignment rule": ruled("A") | {"conditions": "conditionId|f0\nc|1"},
    "sets `A` to `B`, which is no plain parameter": {"conditions": "conditionId|A\nc|B"},
    "conditionId `c` has more than one row": {"conditions": ["conditionId|A\nc|1", "conditionId|B\nc|1"]},
    "the parameter table has `A`": {"parameters": estimated(A=1)},
    "`y` in row 1 .* has the time -1": {"measurements": f"{MEASURED}\ny|c|1|2\ny|c|-1|2"},
    "`y` in row 0 .* no finite value": {"measurements": f"{MEASURED}\ny|c|1|inf\ny|c|2|2"},
    "the noise of `y0` is -0.5 in row 0": {"observables": observed("A", noise="-0.5")},
    "no measurement": {"measurements": MEASURED},
    "no condition table": {"yaml": ("[conditions.tsv]", "[]")},
    "A \\+": {"observables": observed("A +")},
    "Mismatch of observable parameter overrides": {"observables": observed("observableParameter1_y0*A")},
}
