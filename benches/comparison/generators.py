"""The data of the generated workloads. Each function gives the rows of each table, the edited one first."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from random import Random

Row = tuple[int | str, ...]
Tables = Mapping[str, Sequence[Row]]


def skewed(rng: Random, top: int, power: int = 3) -> int:
    """A number below `top`. The higher the power, the more often it is small."""
    return int(rng.random() ** power * top)


def uniform(rng: Random, top: int) -> int:
    return skewed(rng, top, 1)


def pairs(rng: Random, count: int, top: int) -> list[tuple[int, int]]:
    """Different pairs of numbers below `top`, in no order."""
    found: set[tuple[int, int]] = set()
    while len(found) < count:
        found.add((uniform(rng, top), uniform(rng, top)))
    rows = sorted(found)
    rng.shuffle(rows)
    return rows


def tc(rng: Random, scale: float) -> Tables:
    nodes = int(2500 * scale**0.5)
    return {"edge": pairs(rng, 5 * nodes, nodes)}


def sg(rng: Random, scale: float) -> Tables:
    nodes = int(2500 * scale**0.5)
    return {"edge": pairs(rng, 3 * nodes, nodes)}


def reach(rng: Random, scale: float) -> Tables:
    nodes = int(1_000_000 * scale)
    return {"edge": pairs(rng, 5 * nodes, nodes), "source": [(n,) for n in range(10)]}


def andersen(rng: Random, scale: float) -> Tables:
    """Pointer statements, each within one module of 400 variables."""
    size, modules = 400, max(1, int(300 * scale))
    per_module = {"assign": 330, "address_of": 110, "load": 45, "store": 45}
    return {
        name: [(m * size + a, m * size + b) for m in range(modules) for a, b in pairs(rng, n, size)]
        for name, n in per_module.items()
    }


def groupby(rng: Random, scale: float) -> Tables:
    """Sales skewed towards the first shops: the largest group holds about 2% of them."""
    sales, shops = int(3_000_000 * scale), int(100_000 * scale)
    return {
        "sale": [(n, skewed(rng, shops), 1 + uniform(rng, 10_000)) for n in range(sales)],
        "shop": [(n,) for n in range(shops + shops // 10)],
    }


def triangles(rng: Random, scale: float) -> Tables:
    """A wheel: any two-way join of its edges is quadratic, the result is linear."""
    rim = int(200_000 * scale)
    rows = [edge for n in range(1, rim + 1) for edge in ((n, n + 1), (0, n), (n, 0))]
    rng.shuffle(rows)
    return {"edge": rows}


def grid(rng: Random, scale: float, open_share: float) -> Tables:
    """A square grid of places, with roads both ways between a share of the neighbours."""
    side = int(500 * scale**0.5)
    rows = []
    for place in range(side * side):
        for step, exists in ((1, (place + 1) % side), (side, place + side < side * side)):
            if exists and rng.random() < open_share:
                length = 1 + uniform(rng, 99)
                rows += [(place, place + step, length), (place + step, place, length)]
    return {"road": rows}


def roads(rng: Random, scale: float) -> Tables:
    return grid(rng, scale, 1)


def islands(rng: Random, scale: float) -> Tables:
    return grid(rng, scale, 0.7)


def trail(rng: Random, scale: float) -> Tables:
    places = sorted(range(int(1_000_000 * scale)), key=lambda _: rng.random())
    return {"road": [row for a, b in pairwise(places) for row in ((a, b, 1), (b, a, 1))]}


def depots(rng: Random, scale: float) -> Tables:
    side = int(500 * (scale / 4) ** 0.5)
    return {**grid(rng, scale / 4, 1), "depot": [(side * side * n // 64,) for n in range(64)]}


def intervals(rng: Random, scale: float) -> Tables:
    count = int(300_000 * scale)
    # At a large scale the events move closer together, so that their times still fit an i32.
    gap = min(1000, 2_000_000_000 // max(count, 1))
    starts = [int(rng.random() * count * gap) for _ in range(count)]
    return {
        "event": [(n, int(rng.random() * count * gap)) for n in range(count)],
        "window": [(n, start, start + uniform(rng, 4 * gap)) for n, start in enumerate(starts)],
    }


def triples(rng: Random, scale: float) -> Tables:
    people = int(200_000 * scale)
    values = {"grade": 3, "team": people // 10, "mentor": people, "site": 2}
    return {"triple": [(n, name, uniform(rng, top)) for n in range(people) for name, top in values.items()]}


def orders(rng: Random, scale: float) -> Tables:
    customers, depots, parcels = int(50_000 * scale), int(40_000 * scale), int(1_000_000 * scale)
    return {
        "order": [(uniform(rng, customers), n, n % 365) for n in range(parcels)],
        "customer": [(n, uniform(rng, 3)) for n in range(customers)],
        "depot": [(n, uniform(rng, 3)) for n in range(depots)],
        "shipped": [(n, uniform(rng, depots)) for n in range(parcels)],
    }


def access(rng: Random, scale: float) -> Tables:
    """Trees of groups and of folders, with few secrets and few contractors."""
    users, groups, items = int(100_000 * scale), int(5_000 * scale), int(500_000 * scale)
    rights = ["read", "write"]
    return {
        "member": [(user, rng.randrange(groups)) for user in range(users) for _ in range(3)],
        "subgroup": [(group, rng.randrange(group // 4 + 1)) for group in range(1, groups)],
        "inside": [(item, rng.randrange(item // 20, item // 10 + 1)) for item in range(1, items)],
        "grant": [(rng.randrange(groups), rng.choice(rights), skewed(rng, items // 10)) for _ in range(4 * groups)],
        "denial": [(rng.randrange(users), rng.randrange(items)) for _ in range(users // 10)],
        "label": [(item, "secret" if rng.random() < 0.002 else "internal") for item in range(items)],
        "employment": [(user, "contractor" if rng.random() < 0.01 else "staff") for user in range(users)],
    }


def parts(rng: Random, scale: float) -> Tables:
    """Eight levels of parts, each made of three nearby parts of the next level."""
    width, suppliers = int(30_000 * scale), int(2000 * scale)
    return {
        "uses": [
            (level * width + part, (level + 1) * width + (part + rng.randrange(200)) % width, 1 + rng.randrange(4))
            for level in range(7)
            for part in range(width)
            for _ in range(3)
        ],
        "product": [(part,) for part in range(0, width, 10)],
        "supplies": [
            (rng.randrange(suppliers), part, rng.randrange(10_000))
            for part in range(width, 8 * width)
            for _ in range(1 + skewed(rng, 12))
        ],
        "recalled": [(supplier,) for supplier in range(0, suppliers, 400)],
    }


def taint(rng: Random, scale: float) -> Tables:
    """Functions of 20 variables and two parameters. A few functions and fields are used far more than the rest."""
    functions, size, fields = int(20_000 * scale), 20, 30
    variables, calls = functions * size, functions * 2

    def local(function: int) -> int:
        return function * size + rng.randrange(size)

    def some_variables(count: int) -> list[Row]:
        return [(rng.randrange(variables),) for _ in range(count)]

    callers = [rng.randrange(functions) for _ in range(calls)]
    return {
        "assign": [(local(f), local(f)) for f in range(functions) for _ in range(16)],
        "argument": [(call, position, local(f)) for call, f in enumerate(callers) for position in range(2)],
        "parameter": [(f, position, f * size + position) for f in range(functions) for position in range(2)],
        "callee": [(call, skewed(rng, functions, 2)) for call in range(calls)],
        "store": [(local(f), skewed(rng, fields), local(f)) for f in range(functions) for _ in range(2)],
        "load": [(local(f), local(f), skewed(rng, fields)) for f in range(functions) for _ in range(3)],
        "points": [(variable, rng.randrange(variables // 40)) for variable in range(variables)],
        "source": some_variables(100),
        "sink": some_variables(variables // 200),
        "cleaned": some_variables(variables // 50),
    }


def rdfs(rng: Random, scale: float) -> Tables:
    """Trees of classes and of properties, and things with one type and four links each."""
    things, classes, properties = int(100_000 * scale), 300, 40
    schema = [(f"c{c}", "subClassOf", f"c{rng.randrange(c // 3 + 1)}") for c in range(1, classes)]
    schema += [(f"p{p}", "subPropertyOf", f"p{rng.randrange(p // 4 + 1)}") for p in range(2, properties)]
    schema += [
        (f"p{p}", end, f"c{rng.randrange(classes)}") for p in range(0, properties, 3) for end in ("domain", "range")
    ]
    types = [(f"x{x}", "type", f"c{rng.randrange(classes)}") for x in range(things)]
    links = [
        (f"x{rng.randrange(things)}", f"p{rng.randrange(properties)}", f"x{skewed(rng, things, 4)}")
        for _ in range(4 * things)
    ]
    return {"triple": types + links + schema}


def fraud(rng: Random, scale: float) -> Tables:
    """A month of transfers and logins, skewed towards a few accounts and devices, with some rings planted."""
    accounts, month = int(100_000 * scale), 30 * 86_400
    transfers = [
        (skewed(rng, accounts, 2), skewed(rng, accounts), rng.randrange(10_000), rng.randrange(month))
        for _ in range(10 * accounts)
    ]
    logins = [(rng.randrange(accounts), skewed(rng, accounts, 4), rng.randrange(month)) for _ in range(5 * accounts)]
    for _ in range(accounts // 50):
        (a, b, c), amount, time = rng.sample(range(accounts), 3), rng.randrange(10_000), rng.randrange(month)
        transfers += [(a, b, amount, time), (b, c, amount, time + 600), (c, a, amount - 50, time + 7200)]
        logins += [(a, a, time), (b, a, time + rng.randrange(120))]
    return {"transfer": transfers, "account": [(a, skewed(rng, 5)) for a in range(accounts)], "login": logins}
