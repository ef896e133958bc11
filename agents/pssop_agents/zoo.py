"""A run of RL Baselines3 Zoo, as a model with its environment."""

from pathlib import Path
from typing import Any

from pssop_agents.generators import borrowed_generators
from pssop_gym.checks.errors import PolicyError
from pssop_gym.files.writing import PathLike


def load_zoo_model(folder: PathLike) -> Any:
    """Load the final model of an RL Baselines3 Zoo run, with its wrappers and statistics.

    The model's environment gets the run's options. This is the Zoo's own loading, which runs code
    from the folder: use it on runs that you trust.

    To train with the Zoo, write the hyperparameters into a file such as `pssop.yml`:

    ```yaml
    PSSOP/WideGranularity-v0:
      policy: MlpPolicy
      n_timesteps: 20000
      n_envs: 8
      normalize: true
      n_steps: 20
      batch_size: 80
      gamma: 1.0
      learning_rate: 0.004
      ent_coef: 0.01
    ```

    Then train, and export the model as a policy file:

    ```console
    $ python -m rl_zoo3.train --algo ppo --env PSSOP/WideGranularity-v0 \\
        --gym-packages pssop_gym --conf-file pssop.yml
    ```

    ```python
    export_policy(load_zoo_model("logs/ppo/PSSOP-WideGranularity-v0_1"), "zoo.policy")
    ```

    Args:
        folder: The folder of one Zoo run, such as "logs/ppo/PSSOP-WideGranularity-v0_1".

    Returns:
        The SB3 model, for `export_policy`, `solve` or `compare`.

    Raises:
        PolicyError: If the folder holds no finished run, or rl_zoo3 is not installed.
    """
    found = [file.parent for file in Path(folder).glob("*/args.yml")]
    if len(found) != 1:
        raise PolicyError(f"{folder} is not the folder of one Zoo run, which has ENV/args.yml")
    settings, archive = found[0], Path(folder, f"{found[0].name}.zip")
    if not archive.is_file():
        raise PolicyError(f"the Zoo run has not finished: there is no {archive}")
    try:
        import yaml
        from rl_zoo3 import ALGOS, create_test_env, get_saved_hyperparams
    except ModuleNotFoundError:
        raise PolicyError("loading a Zoo run needs the Zoo: run  pip install rl_zoo3") from None
    arguments = yaml.load((settings / "args.yml").read_text("utf-8"), yaml.UnsafeLoader)
    config, _ = get_saved_hyperparams(str(settings), test_mode=True)
    with borrowed_generators():
        env = create_test_env(
            arguments["env"],
            stats_path=str(settings),
            should_render=False,
            hyperparams=config,
            env_kwargs=config.get("env_kwargs") or arguments["env_kwargs"],
        )
        return ALGOS[arguments["algo"]].load(archive, env=env, device="cpu")
