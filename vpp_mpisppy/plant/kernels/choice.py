"""An asset that trades alone uses its own kernel, and a group the first of the list that accepts it."""

from collections.abc import Callable, Sequence
from functools import partial

from vpp_mpisppy.plant.kernels.group import Group, Kernel
from vpp_mpisppy.plant.kernels.unit_and_load import UnitAndLoad
from vpp_mpisppy.plant.kernels.wind_and_store import WindAndStore
from vpp_mpisppy.plant.protocols import HasKernel, Recourse, provides
from vpp_mpisppy.plant.site import places_by_carrier
from vpp_mpisppy.series import ScenarioData

KERNELS: tuple[type[Kernel], ...] = (WindAndStore, UnitAndLoad)


def kernel_for(group: Group) -> Callable[[Sequence[ScenarioData]], Recourse] | None:
    """What makes its recourse from the scenarios that each of its assets sees."""
    if places_by_carrier(group.assets):  # No kernel balances any carrier but power.
        return None
    asset, *others = group.assets
    if not others and group.grid is None and provides(asset, HasKernel):
        return lambda own: asset.recourse(own[0])
    return next((partial(kernel, group) for kernel in KERNELS if kernel.accepts(group)), None)
