"""One budget and a million Monte Carlo trials of GUM H.1, beside GTC and suncal.

Usage: python -m benchmarks.engine [PYTHON_WITH_SUNCAL]

suncal is under the GPL and is no dependency: install it in an environment of its own. Each side is timed in
processor time, best of several rounds, with its model already built. All must give the same uc.
"""

import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

TRIALS = 1_000_000
WARMER = Path(__file__).parent.parent / "tests" / "data" / "cases" / "warmer.csv"


def best(work: Callable[[], object], calls: int, rounds: int = 9) -> float:
    """Milliseconds a call."""
    work()
    times = []
    for _round in range(rounds):
        start = time.process_time()
        for _call in range(calls):
            work()
        times.append((time.process_time() - start) / calls * 1000)
    return min(times)


def medcal() -> dict[str, float]:
    import numpy as np

    from medcal_tui.procedures import loader
    from medcal_tui.procedures.evaluation.engine import evaluate
    from medcal_tui.procedures.evaluation.monte_carlo import simulate_result
    from medcal_tui.procedures.evaluation.outcome import Inputs

    procedure, warmer = loader.load(loader.EXAMPLES / "gum-h1.toml"), loader.load("infant-warmer")
    with WARMER.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    readings = {name: [row[i] or None for row in rows] for i, name in enumerate(header)}
    serials = iter(range(10**6))

    def one_more_reading() -> object:
        changed = [*readings["tm"][:-1], f"35.97{next(serials):06}"]
        return evaluate(warmer, Inputs(readings={**readings, "tm": changed}))

    def draws() -> None:
        """What a seed fixes: for H.1, 6.5 doubles and 2.5 singles a trial."""
        random = np.random.Generator(np.random.SFC64(1))
        for _block in range(100):
            random.random(TRIALS * 65 // 1000), random.random(TRIALS * 25 // 1000, np.float32)

    result = evaluate(procedure, Inputs()).results[0]
    return {
        "uc": result.uc or 0,
        "budget": best(lambda: evaluate(procedure, Inputs()), 200),
        "draws": best(draws, 1),
        "monte_carlo": best(lambda: simulate_result(result, 2, TRIALS), 1),
        "warmer": best(one_more_reading, 50),
    }


def gtc() -> dict[str, float]:
    from GTC import reporting, type_b, ureal

    def budget() -> float:
        ls = ureal(50000623, 25, 18)
        d = ureal(215, 5.8, 24) + ureal(0, 3.9, 5) + ureal(0, 6.7, 8)
        theta = ureal(-0.1, 0.2) + ureal(0, type_b.arcsine(0.5))
        alpha, d_alpha = ureal(11.5e-6, type_b.uniform(2e-6)), ureal(0, type_b.uniform(1e-6), 50)
        length = ls + d - ls * (d_alpha * theta + alpha * ureal(0, type_b.uniform(0.05), 2))
        reporting.budget(length, trim=0)
        reporting.k_factor(length.df, 99)
        return float(length.u)

    return {"uc": budget(), "budget": best(budget, 200)}


def suncal() -> dict[str, float]:
    from suncal import Model

    model = Model("l = ls + d0 + d1 + d2 - ls*(da*(tb + De) + al*dt)")
    normal = {"ls": (50000623, 25, 18), "d0": (215, 5.8, 24), "d1": (0, 3.9, 5), "d2": (0, 6.7, 8)}
    for name, (value, u, dof) in normal.items():
        model.var(name).measure(value).typeb(std=u, degf=dof)
    model.var("tb").measure(-0.1).typeb(std=0.2)
    model.var("De").measure(0).typeb(dist="arcsine", a=0.5)
    model.var("al").measure(11.5e-6).typeb(dist="uniform", a=2e-6)
    model.var("da").measure(0).typeb(dist="uniform", a=1e-6, degf=50)
    model.var("dt").measure(0).typeb(dist="uniform", a=0.05, degf=2)
    return {
        "uc": float(model.calculate_gum().uncertainty["l"]),
        "budget": best(model.calculate_gum, 3),
        "monte_carlo": best(lambda: model.monte_carlo(samples=TRIALS).expand("l", conf=0.99), 1),
    }


def main(arguments: list[str]) -> None:
    if arguments == ["--suncal"]:
        print(json.dumps(suncal()))
        return
    ours, peers = medcal(), {"GTC": gtc()}
    if arguments:
        peers["suncal"] = json.loads(subprocess.check_output([arguments[0], __file__, "--suncal"]))
    for name, peer in peers.items():
        if abs(peer["uc"] / ours["uc"] - 1) > 1e-6:
            sys.exit(f"{name} has uc {peer['uc']}, and medcal {ours['uc']}")
    titles = {"budget": "One budget", "monte_carlo": "A million trials", "warmer": "A full warmer job"}
    titles["draws"] = "Those trials' random numbers alone"
    for key, title in titles.items():
        others = [
            f"{name} {peer[key]:.3g} ms ({peer[key] / ours[key]:.3g} times medcal's)"
            for name, peer in peers.items()
            if key in peer
        ]
        print("; ".join([f"{title}: medcal {ours[key]:.3g} ms", *others]))


if __name__ == "__main__":
    main(sys.argv[1:])
