# shellcheck shell=bash
# For the scripts that run the tests, from the root of the checkout. It sets up, and enters .venv.
scripts/setup
# shellcheck disable=SC1091
. .venv/bin/activate
unset PYTHONDONTWRITEBYTECODE # or each of hundreds of programs would compile the source again

# shellcheck disable=SC2034
COLLECTIVE="not launches and not serial"

# on_ranks COUNT MARKERS [PYTEST ARGUMENTS]. Status 5 means that the arguments leave it no test.
on_ranks() {
    echo "== $1 rank(s), $(python -c 'import petsc4py; print(petsc4py.__path__[0])')"
    mpiexec -n "$1" python -m pytest -q -m "$2" "${@:3}" || (($? == 5 && $# > 2))
}
