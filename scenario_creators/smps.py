"""A two-stage SMPS problem as an mpi-sppy model module.

python -m mpisppy.generic_cylinders --module-name scenario_creators.smps --smps DIR --EF ...
"""

from vpp_mpisppy.plugin.smps_module import *  # noqa: F403
