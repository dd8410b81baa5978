"""The commands: what each is for, and which options it takes. `saa` calls `run_saa`, and so on."""

from dataclasses import dataclass

from vpp_mpisppy.cli import options as o

Groups = dict[str, tuple[o.Option, ...]]


@dataclass(frozen=True)
class Command:
    purpose: str
    groups: Groups
    examples: tuple[str, ...]


MODEL = "model"
PLANT_GROUPS: Groups = {
    "prices and wind (default: the paper week)": o.DATA,
    "hints, for files that leave a doubt": o.FILE_HINTS,
}
_ANY_MODEL: Groups = {MODEL: o.PLANT + o.OTHER_MODELS, **PLANT_GROUPS}
_RISK: Groups = {"risk: (1 - B) E + B CVaR": (o.BETA, o.ALPHA, *o.ROBUST, *o.STOCK_CVAR)}
_ENDING: Groups = {"solver": o.LIMITS + o.METHOD, "run": o.RUN}
_OWN_DATA = "--plant plant.toml --prices prices.csv --wind ensemble.csv"

COMMANDS = {
    "saa": Command(
        "Find a plan for the week, and bound its distance from the true optimum.",
        {
            **_ANY_MODEL,
            **_RISK,
            "sizes": (o.NUM_SCENS, *o.REPLICATION, *o.EVALUATION, *o.GAP),
            "statistics": (o.SEED, *o.INTERVALS, o.SAMPLING, *o.TARGET, o.WORTH),
            **_ENDING,
        },
        (
            "--case 2 --beta 0.5 --out week",
            f"{_OWN_DATA} --start 2025-03-03",
            "--case 2 --sampling sobol --target-gap 0.01%",
            "--module-name my_model.py --beta 1 --alpha 0.95",
        ),
    ),
    "backtest": Command(
        "Plan past weeks from what was known then, and settle the plans on what came.",
        {
            MODEL: o.PLANT,
            "backtest": o.BACKTEST,
            **{title.partition(" (default")[0]: group for title, group in PLANT_GROUPS.items()},
            **_RISK,
            "sample": (o.NUM_SCENS, o.SEED, o.SAMPLING, o.INTERVALS[0]),
            **_ENDING,
        },
        (
            "--plant plant.toml --prices prices.csv --history output.csv --start 2024-01-01 --weeks 52",
            "--plant plant.toml --prices prices.csv --forwards forwards.csv --strategies plan neutral",
        ),
    ),
    "solve": Command(
        "Solve one sampled or given problem.",
        {
            **_ANY_MODEL,
            **_RISK,
            "sample": (o.NUM_SCENS, o.SEED, o.SAMPLING, o.WORTH, o.WARM_START),
            **_ENDING,
        },
        (
            "--case 2 --num-scens 5000",
            "--plant plant.toml --scenarios scenarios.csv",
            "--smps lands --beta 0",
        ),
    ),
    "gap": Command(
        "Value given plans, and bound their distance from the true optimum.",
        {
            "plans": (o.PLANS,),
            **_ANY_MODEL,
            **_RISK,
            "sizes": (o.NUM_SCENS, *o.EVALUATION, *o.GAP),
            "statistics": (o.SEED, *o.INTERVALS, o.SAMPLING),
            **_ENDING,
        },
        ("--case 2 --xhat week/results.json my_plan.csv",),
    ),
    "sample": Command(
        "Fit the price and wind models, and write scenarios and the history as it was understood.",
        {MODEL: o.PLANT, **PLANT_GROUPS, "sample": (o.NUM_SCENS, o.SEED, o.SAMPLING), "run": o.RUN},
        ("--prices omie/ --zone Spain --out check", f"{_OWN_DATA} --num-scens 1000"),
    ),
    "frontier": Command(
        "Trace expected profit against CVaR over a range of risk weights.",
        {
            **_ANY_MODEL,
            "risk: (1 - B) E + B CVaR": (o.BETAS, o.ALPHA),
            "sizes": (o.NUM_SCENS, *o.REPLICATION, *o.EVALUATION),
            "statistics": (o.SEED, *o.INTERVALS, o.SAMPLING),
            **_ENDING,
        },
        ("--case 1", f"{_OWN_DATA} --betas 0 0.25 0.5 1"),
    ),
    "study": Command(
        "Run the numerical study of Lima et al. (2021), or a part of it.",
        {
            MODEL: o.STUDY_PLANT,
            **PLANT_GROUPS,
            "design (default: the paper's)": o.STUDY_DESIGN,
            "statistics": (o.SEED, o.INTERVALS[0], o.SAMPLING),
            "solver": o.LIMITS,
            "run": o.RUN + o.JOB_ARRAY,
        },
        ("--quick", "--case 2 --beta 1 --alpha worst --num-scens 500 5000", f"{_OWN_DATA} --quick"),
    ),
    "new-plant": Command("Write a commented plant file to start from.", {}, ("plant.toml",)),
}
