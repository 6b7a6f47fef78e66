"""Bytecode crashes another Python: we send none, and a user's goes only to the same release."""

import sysconfig

import pytest
from distributed import Client

import flows
from flows.cluster.sealed import Sealed
from tests.flows.harness import Hosts
from tests.flows.models import pumps
from tests.support import ROOT
from twolevel import InputError, load_study

#: A process with this says that it is Python 3.99, and notes any bytecode that it is sent.
OTHER_PYTHON = """
import pathlib, sys, sysconfig

def note(event, details):
    if event == "pickle.find_class" and details[1] == "_make_function":
        pathlib.Path(__file__).with_name("bytecode").touch()

sysconfig.get_config_vars()
sysconfig.get_python_version = lambda: "3.99"
sys.addaudithook(note)
"""


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    """A client of such a cluster, and the file that appears if that is sent bytecode."""
    folder = tmp_path_factory.mktemp("foreign")
    (folder / "sitecustomize.py").write_text(OTHER_PYTHON)
    prefix = "env", f"PYTHONPATH={ROOT}:{folder}"
    with Hosts(folder) as hosts:
        address = hosts.scheduler(prefix)
        hosts.workers(address, 1, prefix)
        with Client(address, set_as_default=False) as client:
            yield client, folder / "bytecode"


@pytest.mark.parametrize("method", ["refined", "coarse"])
def test_a_study_needs_no_bytecode(foreign, method):
    client, bytecode = foreign
    plan = flows.solve(load_study("restaurant", {"site.days": 6}), client, method=method)
    assert not plan.record.fell_back
    assert not bytecode.exists()


def test_nor_does_a_sweep_or_a_model_that_workers_can_import(foreign, tmp_path):
    client, bytecode = foreign
    models = {"study": load_study("retail", {"site.days": 1}), "model": pumps()}
    assert [*flows.sweep(models, client, out=tmp_path).status] == ["within_gap"] * 2
    assert flows.solve_model(pumps(), client).objective == 450
    assert not bytecode.exists()


def test_a_users_bytecode_is_not_sent_to_another_python(foreign, tmp_path):
    (client, bytecode), model = foreign, pumps(before=lambda: None)
    words = f"worker .* has Python 3.99, and this client has {sysconfig.get_python_version()}"
    with pytest.raises(InputError, match=words):
        flows.solve_model(model, client)
    with pytest.raises(InputError, match=words):
        flows.sweep({"model": model}, client, out=tmp_path)
    assert not bytecode.exists()


def test_a_worker_that_joined_after_the_check_does_not_open_it(foreign):
    client, bytecode = foreign
    with pytest.raises(InputError, match=r"cannot run on Python 3\.99"):
        client.submit(Sealed.open, Sealed(lambda: None)).result()
    assert not bytecode.exists()
