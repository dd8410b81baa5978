"""For readers/xhat.py."""

from vpp_mpisppy.results.csv_files import PLAN_COLUMNS as PLAN_COLUMNS
from vpp_mpisppy.results.json_form import FORMAT as FORMAT
