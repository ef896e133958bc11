"""Prove exact fronts with CP-SAT on one core, and add them to those that ship.

python scripts/experiments/prove_fronts.py suite validation:12 test:36
"""

import argparse

from pssop_gym import solve
from pssop_gym.files.documents import compact, dump_document, plain
from pssop_gym.files.writing import write_atomically
from pssop_gym.problems.shops import load_instances
from pssop_gym.shop.fronts import FRONTS, stored_fronts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--seconds", type=float, default=900, help="for each instance")
    arguments = parser.parse_args()
    for instance in load_instances(arguments.instances):
        if instance.fingerprint in stored_fronts():
            continue
        result = solve(instance, "exact", time_limit=arguments.seconds, threads=1)
        verdict = "proved" if result.proved else "NOT proved, so not stored"
        print(f"{instance.name}: {verdict} after {result.seconds:.0f} s", flush=True)
        if result.proved:
            entry = {
                "name": instance.name,
                "fingerprint": instance.fingerprint,
                "seconds": round(result.seconds, 1),
                "front": [list(map(plain, point)) for point in result.objectives.tolist()],
            }
            stored_fronts.cache_clear()  # another process may have added some
            entries = [*stored_fronts().values(), entry]
            write_atomically(FRONTS, dump_document({}, "fronts", list(map(compact, entries))))
            stored_fronts.cache_clear()


if __name__ == "__main__":
    main()
