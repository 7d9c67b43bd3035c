"""Which names can be held together, by the limits on their number."""

import numpy as np

from benchmark_core import Instance
from benchmark_plugins._arrays import Flags, Ints


def may_enter(instance: Instance, held: Ints) -> Flags:
    """The stocks that can join `held` while the limits on counts can still be met."""
    mandate = instance.mandate
    allowed = (mandate.max_weight > 0) & (mandate.min_weight <= mandate.max_weight)
    allowed &= mandate.min_weight <= 1 + 1e-9 - mandate.min_weight[held].sum()
    is_needed, places = np.zeros(instance.n_assets, dtype=bool), mandate.max_names - len(held)
    for row in mandate.sector_names:
        count = int(row.members[held].sum())
        if count >= row.max:
            allowed &= row.members == 0
        if count < row.min:
            is_needed |= row.members > 0
            places -= row.min - count
    allowed &= is_needed | (places > 0)
    allowed[held] = False
    return allowed


def first_allowed(instance: Instance, order: Ints) -> Ints:
    """As many names as may be held, each the first in `order` that can join those before it."""
    names = order[:0]
    while (allowed := may_enter(instance, names)[order]).any():
        names = np.append(names, order[allowed.argmax()])
    return names
