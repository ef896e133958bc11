"""Making a study's missing runs, after the training and the tuning that they need."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.agents import validation_source
from pssop_gym.control.algorithms import THREADED, read_algorithm
from pssop_gym.control.environments import describe
from pssop_gym.control.interface import INTERFACE_OPTIONS
from pssop_gym.control.sources import runs_user_code
from pssop_gym.own.records import OwnObjects
from pssop_gym.problems.loading import as_problem, load_one, own_budgets
from pssop_gym.search.budget import EVALUATIONS
from pssop_gym.search.problem import AnyInstance, Source
from pssop_gym.study.contenders import Contender, check_kinds
from pssop_gym.study.folder import StudyFolder, instance_key
from pssop_gym.study.pilots import Pilots
from pssop_gym.study.resuming import stored_source
from pssop_gym.study.settings import Key, Settings
from pssop_gym.study.tasks import Runs, Trained, Training
from pssop_gym.study.tuning import ROUND_RUNS, TUNED, race
from pssop_gym.study.workers import LOST, Runner

Watcher = Callable[[str, int, int], object]
Failures = dict[tuple[str, int | None], str]  # by contender and training seed

_WORK_PER_TASK = 6_200_000  # variables times evaluations: ten runs of the paper's size


class Work:
    def __init__(
        self,
        folder: StudyFolder,
        settings: Settings,
        missing: list[Key],
        instances: list[AnyInstance],
        own_objects: OwnObjects,
        pilots: Pilots,
        run: Runner,
        watch: Watcher,
    ) -> None:
        self.folder, self.settings, self.missing = folder, settings, missing
        self.own_objects, self.pilots, self.run, self.watch = own_objects, pilots, run, watch
        self.contenders = {contender.name: contender for contender in settings.contenders}
        self.instances = {instance.name: instance for instance in instances}
        for name in {key.instance for key in missing} - self.instances.keys():
            self.instances[name] = self._stored_instance(name)
        if missing:
            check_kinds(settings.contenders, self.instances.values())
        # What the runs need is found now, before anything is written.
        self.tunings: dict[str, Source] = {}
        self.trainings: list[Training] = []
        needed = ((self._original(key.contender), key.training_seed) for key in missing)
        for name, seed in dict.fromkeys(needed):
            contender = self.contenders[name]
            self._restored(contender, [contender.record()["policy"], contender.options])
            if contender.policy in TUNED and not folder.choice(contender):
                self.tunings[name] = self._learns_from(contender)
            elif contender.agent and not folder.policy(str(contender.policy_key(seed))):
                self.trainings.append(self._training(contender, seed or 0))

    def finish(self, watched: bool = True) -> None:
        """Train, tune, and make the missing runs. See `Runs` for `watched`."""
        tasks = list(self._runs(self._train() | self._tune(), watched))
        finished, total = 0, sum(len(task.seeds) for task in tasks)
        while tasks:
            self.watch("runs", finished, total)
            apart: list[Runs] = []  # of several seeds, only one may be what kills the worker
            for task, rows in self.run(tasks):
                if rows == LOST and len(task.seeds) > 1:
                    apart += [dataclasses.replace(task, seeds=[seed]) for seed in task.seeds]
                    continue
                self.folder.add_rows(_failed(task.keys(), LOST) if rows == LOST else rows)
                finished += len(task.seeds)
                self.watch("runs", finished, total)
            tasks = apart

    def _runs(self, failures: Failures, watched: bool) -> Iterator[Runs]:
        for (name, training_seed), keys in itertools.groupby(self.missing, lambda key: key[:2]):
            if error := failures.get((self._original(name), training_seed)):
                self.folder.add_rows(_failed(keys, error))
                continue
            contender = self.contenders[name]
            choice = self.folder.choice(contender) or {}
            policy: Any = choice.pop("policy", contender.policy)
            if contender.follows_shipped:
                policy = self.settings.shipped_for(contender)
            if stored := contender.policy_key(training_seed):
                policy = self.own_objects[stored] if "@" in stored else self.folder.policy(stored)
                if policy is None:
                    raise PssopError(f"the study has lost the policy of {name!r} from its inputs")
            for instance_name, group in itertools.groupby(keys, lambda key: key.instance):
                instance, seeds = self.instances[instance_name], [key.seed for key in group]
                options = self._options(contender, [instance]) | choice
                size = self._seeds_per_task(contender.algorithm, options, instance)
                for k in range(0, len(seeds), size):
                    yield Runs(
                        contender,
                        training_seed,
                        policy,
                        instance,
                        seeds[k : k + size],
                        options,
                        watched,
                    )

    def _stored_instance(self, name: str) -> AnyInstance:
        """Load a stored instance. A generated problem is made again, and a user's is refused."""
        key = self.settings.instances[name]
        stored = self.folder.instance(key)
        if as_problem(stored).is_generated:
            made = load_one(name).replace(evaluations=stored.evaluations)
            if instance_key(made) == key:
                return made
        as_problem(stored).scorer()  # refuses one that is only described
        return stored

    def _original(self, name: str) -> str:
        """Return the contender whose training and tuning to use: a blind twin's original."""
        return self.contenders[name].blind_of or name

    def _restored(self, contender: Contender, recorded: Any) -> Any:
        try:
            return self.own_objects.restore(recorded)
        except PssopError as error:
            raise PssopError(
                f"{contender.name!r} has runs to make, and {error}: list it among the contenders"
            ) from None

    def _learns_from(self, contender: Contender) -> Source:
        source = stored_source(self._restored(contender, contender.train_on))
        check_kinds([contender], source if isinstance(source, list) else [source[0]])
        if not isinstance(source, list):
            return source
        return [self.pilots.boxed_copy(each) if runs_user_code(each) else each for each in source]

    def _training(self, contender: Contender, seed: int) -> Training:
        source = self._learns_from(contender)
        taken = (*INTERFACE_OPTIONS, "algorithm", "evaluations", "population")
        options = {k: v for k, v in self._options(contender, source).items() if k in taken}
        options |= self._restored(contender, contender.training) | {"instance": source}
        options.pop("train_on", None)
        if self.settings.defaults < 2:
            options.setdefault("preset", "v0")
        return Training(contender, seed, options)

    def _options(self, contender: Contender, source: Source) -> dict[str, Any]:
        """The arguments of `solve` for a contender. Instances that carry a budget keep it."""
        keeps_own = any(own_budgets(source))
        if as_problem(source[0]).has_usual_budget:  # which the study may replace
            keeps_own = keeps_own and any(each.evaluations for each in self.instances.values())
        evaluations = None if keeps_own else self.settings.evaluations
        options = {"evaluations": evaluations, "population": self.settings.population}
        if contender.algorithm in THREADED and not contender.has_own_algorithm:
            options["threads"] = 1  # the study fills the cores
        if contender.environment and "unique" in describe(contender.environment).options:
            if self.settings.defaults < 2:
                options["unique"] = False
            elif contender.agent:  # so that it is trained as the baselines beside it run
                options["unique"] = True
        return options | self._restored(contender, contender.options)

    def _tune(self) -> Failures:
        failures: Failures = {}
        for name, source in self.tunings.items():
            contender = self.contenders[name]
            options = {"algorithm": contender.algorithm} | self._options(contender, source)
            runs = contender.training.get("validation_runs", ROUND_RUNS)
            watch = functools.partial(self.watch, "tuning")
            try:
                choice = race(
                    contender.candidates(read_algorithm(options["algorithm"])),
                    options,
                    validation_source(source),
                    runs,
                    self.run,
                    watch,
                )
            except PssopError as error:
                failures[name, None] = f"tuning failed: {error}"
            else:
                self.folder.save_choice(contender, choice)
        return failures

    def _train(self) -> Failures:
        failures: Failures = {}
        tasks = self.trainings
        if tasks:
            self.watch("training", 0, len(tasks))
        for count, (task, outcome) in enumerate(self.run(tasks), 1):
            if isinstance(outcome, Trained):
                self.folder.save_logs(task.contender, task.seed, outcome.logs)
                self.folder.save_policy(task.contender.policy_key(task.seed), outcome.policy)
            else:
                failures[task.contender.name, task.seed] = f"training failed: {outcome}"
            self.watch("training", count, len(tasks))
        return failures

    @staticmethod
    def _seeds_per_task(algorithm: str, options: dict[str, Any], instance: AnyInstance) -> int:
        """Return a task's number of seeds: worth sending, but a kill loses only seconds.

        A user's problem or algorithm may be slow, so it gets one seed for each task.
        """
        if (
            algorithm == "exact"
            or options.keys() & {"time_limit", "algorithm"}
            or runs_user_code(instance)
        ):
            return 1
        evaluations = options["evaluations"] or instance.evaluations or EVALUATIONS
        work = as_problem(instance).n_var * evaluations
        return min(max(_WORK_PER_TASK // work, 1), 10)


def _failed(keys: Iterable[Key], error: str) -> list[dict[str, Any]]:
    return [key._asdict() | {"error": error} for key in keys]
