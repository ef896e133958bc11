"""Train a controller from scratch, plug it into the search, and hold it against the baselines."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import pssop_agents
import pssop_gym
from pssop_cli.terminal import Meter, print_tables, say
from pssop_gym.control.agents import validation_instances, validation_score
from pssop_gym.files.writing import write_atomically
from pssop_gym.output.figures import image
from pssop_gym.study.plots import plot_learning

AGENT, FIXED = "trained PPO", "best fixed action"
BASELINES = {
    FIXED: {"policy": "best-fixed", "validation_runs": 200},
    "random choice": "random",
    "the paper's setting": "ncsea/fixed:0",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs", "demo"), help="is replaced")
    parser.add_argument("--steps", type=int, default=8_000)
    parser.add_argument("--shops", type=int, default=20)
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()

    say("Training PPO to choose how heavily NCSEA mutates, on shops of 28 jobs.")
    with Meter() as meter:
        policy = pssop_agents.train(
            "ppo",
            environment="wide",
            steps=given.steps,
            validations=25,
            out=given.out,
            overwrite=True,
            callback=lambda done, total, _: meter.update(done / total, f"{done:,} steps"),
        )
    say(f"Running the search with it and with each baseline, on {given.shops} shops it never saw.")
    with Meter() as meter:
        study = pssop_gym.compare(
            BASELINES | {AGENT: policy},
            f"test-jobs28:{given.shops}",
            given.seeds,
            callback=meter.watch_study,
        )
    print_tables(study.tables()[name] for name in ("overall", "differences"))

    # The baselines' levels, on the very runs that the curve is from.
    shops = validation_instances(pssop_gym.InstanceStream("validation", 28))
    levels = {
        name: validation_score(shops, algorithm="ncsea-wide", policy=baseline)
        for name, baseline in ((FIXED, study.choices[FIXED]["policy"]), ("random choice", "random"))
    }
    figure = Figure((11, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_learning("Learning", [policy.provenance["curve"]], levels, left)
    pssop_gym.plot_actions(study, AGENT, right).set_title("What it learned to mutate", fontsize=11)
    write_atomically(given.out / "learning.png", image(figure, "png"))

    found = study.summary.loc[AGENT]
    gain = found["difference"] / study.summary["mean"][FIXED]
    print(f"Against the {FIXED}: {gain:+.1%} of hypervolume, {found.verdict} (p = {found.p:.1g}).")
    print(f"The policy is {given.out / 'best.policy'}, and a picture {given.out / 'learning.png'}.")


if __name__ == "__main__":
    main()
