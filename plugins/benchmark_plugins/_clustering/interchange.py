"""The local search of the heuristics, compiled: one name enters, leaves, or replaces another.

It maximises the similarity, less `fine` for each unit by which a cluster breaks its limits on
weight, less `price` for each unit of turnover above the limit. Counts of names always hold.
"""

import numpy as np

from benchmark_plugins._arrays import Floats, Ints
from benchmark_plugins._clustering.problem import Problem
from benchmark_plugins._compiled import compiled_as_written

NOBODY = -1


@compiled_as_written
def _least_gain(fine: float, price: float) -> float:
    """Well above rounding errors, on which a search could circle for ever."""
    return 1e-9 * fine + 1e-12 * price


@compiled_as_written
def _breach(weight: float, low: float, high: float) -> float:
    if weight < low:
        return 1.5 - weight / low
    return weight / high - 0.5 if weight > high else 0.0


@compiled_as_written
def _weigh(p: Problem, assignment: Ints, w: Floats, names: Ints) -> tuple[int, float, float]:
    """Fills `w` and `names`. Returns the count of names, the excess turnover and the breaches."""
    count, excess, breaches = 0, -p.max_turnover, 0.0
    for j in range(len(w)):
        w[j] = 0
    for i in range(len(w)):
        w[assignment[i]] += p.sizes[i]
    for j in range(len(w)):
        excess += abs(w[j] - p.holdings[j])
        if assignment[j] == j:
            names[count] = j
            count += 1
            breaches += _breach(w[j], p.min_weight[j], p.max_weight[j])
    return count, max(excess, -1e9), breaches


@compiled_as_written
def _settle(p: Problem, assignment: Ints, unsettled: Floats, fine: float, price: float) -> float:
    """Move single stocks into and out of the clusters that changed. Returns the penalties."""
    rho, low, high, h, n = p.similarity, p.min_weight, p.max_weight, p.holdings, len(assignment)
    w, names = np.empty(n), np.empty(n, np.intp)
    count, excess, breaches = _weigh(p, assignment, w, names)
    place = quiet = 0
    while quiet < count:
        c = names[place]
        if not unsettled[c]:
            place, quiet = (place + 1) % count, quiet + 1
            continue
        unsettled[c] = quiet = 0
        pressed = excess > 0 or not low[c] <= w[c] <= high[c]
        best, mover, target, best_change = _least_gain(fine, price), NOBODY, NOBODY, 0.0
        for i in range(n):
            a, v = assignment[i], p.sizes[i]
            if a == i:
                continue
            now = rho[a, i]
            for k in range(count if a == c else 1):
                b = names[k] if a == c else c
                gain = rho[b, i] - now
                if b == a or gain == -np.inf or (gain <= 0 and not pressed):
                    continue
                gain += fine * (_breach(w[a], low[a], high[a]) + _breach(w[b], low[b], high[b]))
                gain -= fine * _breach(w[a] - v, low[a], high[a])
                gain -= fine * _breach(w[b] + v, low[b], high[b])
                change = abs(w[a] - v - h[a]) - abs(w[a] - h[a])
                change += abs(w[b] + v - h[b]) - abs(w[b] - h[b])
                gain -= price * (max(0.0, excess + change) - max(0.0, excess))
                if gain > best:
                    best, mover, target, best_change = gain, i, b, change
        if mover != NOBODY:
            source, assignment[mover] = assignment[mover], target
            w[source] -= p.sizes[mover]
            w[target] += p.sizes[mover]
            unsettled[source] = unsettled[target] = 1
            excess += best_change
    _, excess, breaches = _weigh(p, assignment, w, names)
    return fine * breaches + price * max(0.0, excess)


@compiled_as_written
def _rank(
    p: Problem, assignment: Ints, names: Ints, own: Floats, second: Ints, fallback: Floats
) -> float:
    """Fills in each stock's `own` similarity, its `second` name and its `fallback` similarity.

    Returns what is lost by stocks that are not with their best name.
    """
    rho, forced = p.similarity, 0.0
    for i in range(len(assignment)):
        own[i], second[i], fallback[i] = rho[i, assignment[i]], NOBODY, -np.inf
        for j in names:
            if j != assignment[i] and rho[i, j] > fallback[i]:
                second[i], fallback[i] = j, rho[i, j]
        forced += max(0.0, fallback[i] - own[i])
    return forced


@compiled_as_written
def _prices(
    p: Problem, assignment: Ints, enters: int, own: Floats, fallback: Floats, loss: Floats
) -> float:
    """The gain when a name enters, and each name's `loss` if it then leaves."""
    rho, gain = p.similarity, 0.0
    for i in range(len(assignment)):
        loss[i] = 0
    for i in range(len(assignment)):
        offered = -np.inf if enters == NOBODY else rho[enters, i]
        gain += max(0.0, offered - own[i])
        loss[assignment[i]] += max(own[i], offered) - max(fallback[i], offered)
    return gain


@compiled_as_written
def interchange(
    p: Problem, assignment: Ints, stocks: Ints, weights_matter: bool, fine: float, price: float
) -> bool:
    """Try to bring in, or to drop, each of `stocks`. Returns whether `assignment` improved."""
    rho, h, sector, n = p.similarity, p.holdings, p.sector, len(assignment)
    w, own, fallback, loss, unsettled = (
        np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    )  # fmt: skip
    names, second, trial = np.empty(n, np.intp), np.empty(n, np.intp), np.empty(n, np.intp)
    counts = np.empty(len(p.fewest), np.intp)
    for i in range(n):
        unsettled[i] = 1
    penalties = _settle(p, assignment, unsettled, fine, price)
    improved, stale, count, excess, forced = False, True, 0, 0.0, 0.0
    for j in stocks:
        if stale:
            count, excess, _ = _weigh(p, assignment, w, names)
            forced, stale = _rank(p, assignment, names[:count], own, second, fallback), False
            for k in range(len(counts)):
                counts[k] = 0
            for r in names[:count]:
                counts[sector[r]] += 1

        is_held = assignment[j] == j
        gain = _prices(p, assignment, NOBODY if is_held else j, own, fallback, loss)
        has_room = counts[sector[j]] < p.most[sector[j]]
        cheapest, least = NOBODY, np.inf
        for r in names[: 0 if is_held else count]:
            guess = loss[r] + price * max(0.0, excess + 2 * (min(h[r], w[r]) - h[j]))
            crosses = has_room and counts[sector[r]] > p.fewest[sector[r]]
            if guess < least and (crosses or sector[r] == sector[j]):
                cheapest, least = r, guess

        for leaves in (NOBODY, cheapest, assignment[j]):
            if leaves == NOBODY:
                allowed, promise = not is_held and has_room and count < p.max_names, gain
            else:
                allowed = counts[sector[leaves]] > p.fewest[sector[leaves]]
                if is_held:
                    allowed = allowed and count > p.min_names
                else:
                    allowed = (allowed and has_room) or sector[leaves] == sector[j]
                promise = gain - loss[leaves]
            # At best, the move also ends all that the limits on weights and turnover cost.
            if not allowed or promise + forced + penalties <= 0:
                continue
            change = 0.0
            for i in range(n):
                to, similar = assignment[i], own[i]
                if to == leaves:
                    to, similar = second[i], fallback[i]
                if not is_held and (i == j or (to != i and rho[j, i] > similar)):
                    to = j
                trial[i] = to
                if to != assignment[i]:
                    unsettled[to] = unsettled[assignment[i]] = weights_matter
            after = _settle(p, trial, unsettled, fine, price)
            for i in range(n):
                if trial[i] != assignment[i]:
                    change += rho[i, trial[i]] - own[i]
            if change + penalties - after > _least_gain(fine, price):
                for i in range(n):
                    assignment[i] = trial[i]
                penalties, improved, stale = after, True, True
                break
    return improved
