"""Run the experiments one sweep after another. What is finished in the folder is not run again."""

from collections.abc import Callable
from pathlib import Path

from flows.cluster.sealed import release
from flows.cluster.watch import Watch
from flows.reproduce.folder import INDEX, Index
from flows.reproduce.scale import Scale
from flows.reproduce.sizes import model_sizes
from flows.store.groups import Store
from flows.sweeps.cases import Axes, Case, expand
from flows.sweeps.results import Row
from flows.sweeps.running import run_sweep
from twolevel.errors import InputError


def cases_of(scale: Scale) -> dict[str, list[Case]]:
    return {
        name: expand({b: b for b in scale.buildings_of(name)}, Axes.model_validate(axes), name)
        for name, axes in scale.sweeps().items()
    }


def index_for(scale: Scale, out: Path) -> Index:
    """That of an earlier run in this folder, if it still holds."""
    if (out / INDEX).exists():
        earlier = Index.read(out)
        if earlier.scale.name != scale.name:
            raise InputError(f"{out} holds the {earlier.scale.name} size: choose another --out")
        if (earlier.release, earlier.scale) == (release(), scale):
            return earlier
    return Index(release(), scale, {})


def reproduce(
    watch: Watch, index: Index, out: Path, store: Store | None, say: Callable[[str], None]
) -> None:
    for days in index.scale.size_days:
        if days not in index.sizes:
            index = Index(index.release, index.scale, {**index.sizes, days: model_sizes(days)})
            index.write(out)
        say(f"sizes  {days} days")
    for name, cases in cases_of(index.scale).items():

        def show(row: Row, name: str = name, cases: list[Case] = cases) -> None:
            place = "  ".join(str(row[key]) for key in cases[0].place)
            time = f"{row['seconds']:.1f} s" if row.get("seconds") else ""
            say(
                f"{name}  {place}  {row['status']}  {'finished earlier' if row['reused'] else time}"
            )

        run_sweep(watch, cases, out / name, store, show)
