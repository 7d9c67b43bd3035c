"""One small market whose optima are enumerated once, for all the tests that need them."""

from functools import cache

from cases import random_case
from enumeration import MANDATES, optimum

CASE = random_case(3)


@cache
def best_value(kind, rule):
    return optimum(CASE, kind, MANDATES[rule])


def load(folder, kind, rule):
    return CASE.load(folder, objective={"kind": kind}, mandate=MANDATES[rule])
