"""A study with flat prices and direct heat, modelled in PyPSA and solved by HiGHS."""

import argparse
import json
import logging
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from twolevel import load_study
from twolevel.cogen.equipment.battery import Battery
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.store import Store
from twolevel.cogen.horizon import months_of
from twolevel.cogen.study.discounting import Discounting
from twolevel.cogen.study.instance import Instance, read_instance

_PLENTY_KW = 1e6


def network(instance: Instance) -> pypsa.Network:
    study, loads, rates = instance.study, instance.loads, instance.rates()
    if study.site.heat_through_tank:
        raise SystemExit("the PyPSA model is for heat_through_tank = false")
    weight, gas = Discounting.of(study.finance).weights(loads), rates.gas_per_kwh[0]
    n = pypsa.Network()
    n.set_snapshots(range(loads.hours))
    n.snapshot_weightings["objective"] = weight
    n.add("Bus", ["power", "heat", "gas"])
    n.add("Generator", "gas", bus="gas", p_nom=_PLENTY_KW, marginal_cost=gas)
    for bus, demand in (("power", loads.electricity_kw), ("heat", loads.heat_kw)):
        n.add("Load", bus, bus=bus, p_set=pd.Series(demand))
        n.add("Generator", f"surplus {bus}", bus=bus, p_nom=_PLENTY_KW, p_min_pu=-1, p_max_pu=0)
    for number, month in enumerate(months_of(loads)):
        inside = np.isin(np.arange(loads.hours), range(month.start, month.stop))
        n.add(
            *("Generator", f"grid {number}"),
            bus="power",
            p_nom_extendable=True,
            p_max_pu=pd.Series(inside.astype(float)),
            marginal_cost=rates.electricity_per_kwh[0],
            capital_cost=study.tariff.demand_per_kw[month.of_year]
            * month.share
            * weight[month.stop - 1],
        )

    def modular(size: str, per_unit: float, name: str) -> dict[str, float]:
        unit = study.equipment[name]
        limits = {"extendable": True, "mod": per_unit, "max": per_unit * unit.max_units}
        sized = {f"{size}_{key}": value for key, value in limits.items()}
        return sized | {"capital_cost": unit.unit_cost / per_unit}

    for name, g in study.of_kind(Generator).items():
        switching = pd.Series(g.switch_cost * np.append(0, weight[:-1]))
        n.add(
            *("Link", name),
            **{"bus0": "gas", "bus1": "power", "bus2": "heat"},
            efficiency=g.electric_efficiency,
            efficiency2=g.heat_efficiency,
            committable=True,
            p_min_pu=g.min_kw / g.max_kw,
            marginal_cost=g.om_per_kwh * g.electric_efficiency,
            start_up_cost=switching,
            shut_down_cost=switching,
            **modular("p_nom", g.max_kw / g.electric_efficiency, name),
        )
    for name, boiler in study.of_kind(Boiler).items():
        sizes = modular("p_nom", boiler.max_kw, name)
        n.add("Generator", name, bus="heat", marginal_cost=gas / boiler.efficiency, **sizes)
    for name, store in study.of_kind(Store).items():
        bus = "power" if isinstance(store, Battery) else "heat"
        sizes = modular("e_nom", store.capacity_kwh, name)
        n.add("Store", name, bus=bus, e_cyclic=True, standing_loss=store.loss_per_hour, **sizes)
    return n


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--gap", type=float, required=True)
    parser.add_argument("--time-limit", type=float, required=True)
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    pypsa.options.general.allow_network_requests = False
    n = network(read_instance(load_study(args.study)))
    options = {"mip_rel_gap": args.gap, "time_limit": args.time_limit}
    n.optimize(solver_name="highs", io_api="direct", solver_options=options)
    info = n.model.solver_model.getInfo()
    if np.isfinite(info.objective_function_value):
        status = "within_gap" if info.mip_gap <= args.gap * 1.001 else "feasible"
        gap = info.mip_gap if np.isfinite(info.mip_gap) else None
        summary = {"cost": info.objective_function_value, "gap": gap, "status": status}
        (args.out / "summary.json").write_text(json.dumps(summary))


if __name__ == "__main__":
    main()
