"""Spins one wheel for each case in the JSON argument, and writes what the hub saw to CASE.json."""

import importlib
import json
import sys
import time
from pathlib import Path

import numpy as np
from mpisppy.cylinders.lshaped_bounder import XhatLShapedInnerBound
from mpisppy.cylinders.spoke import OuterBoundSpoke
from mpisppy.cylinders.spwindow import Field
from mpisppy.spin_the_wheel import WheelSpinner
from mpisppy.utils import cfg_vanilla, config
from mpisppy.utils.cvar import cvar_scenario_creator

from vpp_mpisppy import lshaped_hub
from vpp_mpisppy.plugin.hub_cylinder import RiskAverseHub


class PatientHub(RiskAverseHub):
    """Waits at its first plan for every spoke's bound. A small problem is otherwise solved without them."""

    receive_fields = (*RiskAverseHub.receive_fields, Field.OBJECTIVE_INNER_BOUND)
    heard = None

    def sync(self):
        super().sync()
        if self.heard is None and np.isfinite(self.BestInnerBound):
            self.heard = {"own": self.BestInnerBound, "inner": []}
            while not all(buffer.id() for buffer in self.receive_buffers.values()):
                time.sleep(0.01)
                self.heard["inner"] += [values[0] for *_, values in self._news(Field.OBJECTIVE_INNER_BOUND)]
                super().sync()
            self.heard["outer"] = [self.opt.sign * bound for bound in self._spoke_bounds.values()]


class FalseBound(OuterBoundSpoke):
    def main(self):
        """Claims that the hub's first plan is optimal."""
        while not self.update_hub_bounds():
            time.sleep(0.01)
        self.send_bound(self.hub_inner_bound)
        while not self.got_kill_signal():
            time.sleep(0.01)


class KnowsBetter(XhatLShapedInnerBound):
    @property
    def localnonants(self):
        return np.tile(np.load("best.npy"), len(self.opt.local_scenarios))


def spoke_of(kind, *arguments):
    own = {"false": FalseBound, "better": KnowsBetter}.get(kind)
    build = getattr(cfg_vanilla, "xhatlshaped_spoke" if own else f"{kind}_spoke")
    spoke = build(*arguments[:-1], scenario_creator_kwargs=arguments[-1])
    if kind == "subgradient":  # as docs/your-model.md advises
        spoke["opt_kwargs"]["rho_setter"] = lambda m: (
            [(id(m._mpisppy_cvar_eta), 1e-12)] if hasattr(m, "WITH_CVAR") else []
        )
    return spoke | {"spoke_class": own} if own else spoke


def spin(label, module, count, spokes, options=None, risk=None, spoke_risk=None, hub_ratio=1):
    module, cfg = importlib.import_module(module), config.Config()
    for group in ("popular", "two_sided", "ph", "cvar", "subgradient_bounder", "lagrangian"):
        getattr(cfg, f"{group}_args")()
    module.inparser_adder(cfg)
    usual = {"solver_name": "highs", "max_iterations": 200, "rel_gap": 1e-8, "default_rho": 0.1}
    cfg.set_value(usual | {"num_scens": count} | (options or {}))
    common = module.scenario_denouement, module.scenario_names_creator(count), module.kw_creator(cfg)
    hub = lshaped_hub(cfg, module.scenario_creator, *common, **(risk or {}))
    creator = hub["opt_kwargs"]["scenario_creator"]
    if spoke_risk is not None:
        creator = (
            cvar_scenario_creator(module.scenario_creator, **spoke_risk)
            if spoke_risk
            else module.scenario_creator
        )
    hub |= {"hub_class": PatientHub, "rank_ratio": hub_ratio}
    wheel = WheelSpinner(hub, [spoke_of(kind, cfg, creator, *common) for kind in spokes])
    wheel.spin()
    wheel.write_first_stage_solution(f"{label}.csv")
    if wheel.global_rank == 0:
        seen = {"inner": wheel.BestInnerBound, "outer": wheel.BestOuterBound, "heard": wheel.spcomm.heard}
        Path(f"{label}.json").write_text(json.dumps(seen | {"nonants": wheel.local_nonant_cache()["ROOT"]}))


if __name__ == "__main__":
    for label, case in json.loads(sys.argv[1]).items():
        spin(label, **case)
