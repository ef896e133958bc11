"""Train a controller, plug it into NCSEA, and hold it against fixed and random granularities."""

import pssop_agents
import pssop_gym
from pssop_cli.terminal import Meter, print_tables, say


def main() -> None:
    say("Training PPO to choose NCSEA's mutation granularity on PSSOP1.")
    with Meter() as meter:
        policy = pssop_agents.train(
            "ppo",
            instance="PSSOP1",
            steps=40_000,
            callback=lambda done, total, _: meter.update(done / total, f"{done:,} steps"),
        )
    say("Running NCSEA with it and with each baseline, on 200 seeds that training never saw.")
    names = {f"fixed {name}": f"fixed:{k}" for k, name in enumerate(policy.actions)}
    with Meter() as meter:
        study = pssop_gym.compare(
            {"trained PPO": policy} | names | {"random choice": "random"},
            "PSSOP1",
            seeds=200,
            callback=lambda _, done, total: meter.update(done / total, f"{done:,} runs"),
        )
    print_tables(study.tables()[name] for name in ("overall", "differences"))
    print("The paper's five granularities differ very little; docs/results.md has the large study.")


if __name__ == "__main__":
    main()
