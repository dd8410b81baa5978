"""Our hub in mpi-sppy's wheel, beside a stock spoke that tries its plans.

mpiexec -n 2 python hub_and_spoke.py --num-scens 30 --solver-name highs --max-iterations 100 \\
    --rel-gap 1e-6 --cvar --cvar-mean-weight 0.5 --cvar-weight 0.5 --cvar-alpha 0.9
"""

import farmer
from mpisppy.spin_the_wheel import WheelSpinner
from mpisppy.utils import cfg_vanilla, config

from vpp_mpisppy import lshaped_hub

cfg = config.Config()
cfg.popular_args()
cfg.two_sided_args()
cfg.cvar_args()
farmer.inparser_adder(cfg)
cfg.parse_command_line("hub_and_spoke")

names, keywords = farmer.scenario_names_creator(cfg.num_scens), farmer.kw_creator(cfg)
hub = lshaped_hub(cfg, farmer.scenario_creator, farmer.scenario_denouement, names, keywords)
# Under CVaR this creator adds mpi-sppy's transform, so that the spoke has the hub's objective.
creator = hub["opt_kwargs"]["scenario_creator"]
spoke = cfg_vanilla.xhatlshaped_spoke(cfg, creator, farmer.scenario_denouement, names, keywords)

wheel = WheelSpinner(hub, [spoke])
wheel.spin()
wheel.write_first_stage_solution("farmer_plan.csv")
if wheel.global_rank == 0:
    print(f"The plan is worth {wheel.BestInnerBound:.2f}, and none is better than {wheel.BestOuterBound:.2f}")
