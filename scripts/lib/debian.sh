# shellcheck shell=bash
# Debian's PETSc builds and packages, for the scripts. They list what they need in `packages`.
# shellcheck disable=SC2034,SC2154

REAL='petsc[0-9].*/*-real'
COMPLEX='petsc[0-9].*/*-complex'
INDICES_64='petsc64-*/*-real'

# The PETSC_DIR of the newest such build that has petsc4py. Fails if there is none.
debian_petsc() {
    compgen -G "/usr/lib/petscdir/$1/lib/python3" | sort -V | tail -n 1 | sed 's,/lib/python3$,,'
}

say() { echo "setup: $*" >&2; }
fail() { say "$*"; exit 1; }

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

may_use_apt() {
    command -v apt-get >/dev/null || return 1
    ((EUID == 0)) && return
    command -v sudo >/dev/null || return 1
    sudo -n true 2>/dev/null && return
    [[ -t 0 && ${may_ask:-} != false ]] || return 1
    say "sudo is needed to install Debian's packages: ${packages[*]}" && sudo -v
}

missing_packages() {
    for package in "${packages[@]}"; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            echo "$package"
    done
}

install_debian_packages() {
    local missing
    mapfile -t missing < <(missing_packages)
    ((${#missing[@]})) || return 0
    may_use_apt || return 1
    say "installing Debian's packages: ${missing[*]}"
    as_root apt-get update -qq >&2 || say "apt-get update failed; trying the old package lists"
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}
