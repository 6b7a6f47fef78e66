"""The sizes of the three models. They need compiling and coarsening, but no long solve."""

from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.method.coarse.coarsen import semi_coarse
from twolevel.method.coarse.paper_rules import paper_profiles
from twolevel.method.coarse.windows import moving_horizon
from twolevel.method.compile.compiler import compile_model
from twolevel.method.model.days import Days
from twolevel.method.record import Size
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings

#: Windows on typical days stand in for one on every day, which would take far longer.
_SETTINGS = Settings.model_validate({"profiles": "paper"})


def model_sizes(days: int) -> dict[str, Size]:
    """For the restaurant, in the paper's form with a binary for each unit and hour."""
    instance = read_instance(load_study("restaurant", {"site.days": days}))
    problem = compile_model(declare(instance, per_unit=True))
    pool = moving_horizon(problem, Days(problem), _SETTINGS, Runtime())
    semi = semi_coarse(problem, paper_profiles(problem, pool, True, _SETTINGS.seed))
    programs = {"full": problem.program, "semi-coarse": semi.program, "coarse": semi.coarse()}
    return {name: program.size for name, program in programs.items()}
