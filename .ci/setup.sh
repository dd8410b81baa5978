# Sourced by the scripts beside it. Installs the system's packages, and enters a fresh virtual environment in $scratch.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# The tests skip what needs a browser, a second solver or Slurm where it is absent. Here none may be.
packages=(chromium coinor-cbc glpk-utils poppler-utils slurmctld slurmd slurm-client munge iproute2)
if command -v apt-get >/dev/null && ! dpkg-query --status "${packages[@]}" >/dev/null 2>&1; then
  as_root=$([ "$(id -u)" = 0 ] || echo sudo)
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
fi

# The tests start hundreds of interpreters. Without bytecode, each takes seconds longer.
unset PYTHONDONTWRITEBYTECODE
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python3 -m venv "$scratch/venv"
source "$scratch/venv/bin/activate"

# The tests would skip a solver that Pyomo cannot reach, and pass.
require_solvers() {
  python -c "from vpp_mpisppy.solvers import check_available
for name in 'cbc cplex glpk gurobi scip xpress'.split(): check_available(name)"
}
