#!/usr/bin/env bash
# Installs, upgrades or removes ehgw on 64-bit Debian or Raspberry Pi OS. Configuration and state are kept.
#
#   sudo systemd/install.sh [--root FOLDER]           install this checkout, or upgrade to it
#   sudo systemd/install.sh [--root FOLDER] remove
#
# --root works under FOLDER in place of /, and leaves the machine's services alone.
# PYTHON chooses the interpreter, and SYSTEMCTL a stand-in for systemctl.
set -euo pipefail
umask 022

UNITS=(ehgw.service ehgw@.service)
PROGRAMS=(ehgw ehgw-hil)

main() {
    root=
    local action=install_or_upgrade
    while (($#)); do
        case $1 in
        --root)
            [[ -n ${2-} ]] || usage 2
            root=$(realpath -m -- "$2")
            root=${root%/}
            shift
            ;;
        remove) action=remove ;;
        -h | --help) usage 0 ;;
        *) usage 2 ;;
        esac
        shift
    done
    [[ -n $root ]] || ((EUID == 0)) || fail "this needs root: run it with sudo"

    home=$root/opt/ehgw
    etc=$root/etc/ehgw
    bin=$root/usr/local/bin
    unit_folder=$root/usr/local/lib/systemd/system
    mkdir -p "$home"
    exec {lock}<"$home"
    flock --nonblock "$lock" || fail "another install is running"
    "$action"
}

# Each release has a folder of its own, and `current` moves to it only once it has proved itself.
install_or_upgrade() {
    local source python=${PYTHON:-/usr/bin/python3}
    source=$(realpath -- "$(dirname -- "${BASH_SOURCE[0]}")/..")
    [[ -f $source/pyproject.toml ]] || fail "to install or upgrade, run systemd/install.sh in a checkout of ehgw"
    [[ ! -e $root/usr/lib/ehgw/bin/ehgw ]] || fail "ehgw is installed as a package; upgrade that, or remove it first"
    check_python "$python"

    old=$(readlink -e "$home/current") || old=
    new=$(mktemp --directory "$home/release-XXXXXX")
    running=()
    trap undo EXIT
    trap 'exit 1' HUP INT TERM
    build "$python" "$source"
    check_configurations
    if [[ -n $old ]]; then
        list_running
    elif ! compgen -G "$etc/*/ehgw.toml" >/dev/null && [[ ! -e $etc/ehgw.toml ]]; then
        "$new/bin/ehgw" init "$etc/ehgw.toml" --state-dir "$root/var/lib/ehgw"
    fi
    activate "$new"
    restart_running || fail "the new release did not start; see: journalctl --unit 'ehgw*'"
    trap - EXIT

    find "$home" -mindepth 1 -maxdepth 1 -name 'release-*' ! -samefile "$new" -exec rm -rf -- {} +
    echo "Installed $("$new/bin/ehgw" --version). Its configuration is in $etc."
    [[ -n $old ]] || start_every_site
}

check_python() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "$1 is not Python 3.11 or newer, as Debian 12 and later have"
    "$1" -c 'import sys; sys.exit(sys.maxsize < 2**32)' ||
        fail "this is a 32-bit system, for which NumPy and SciPy publish no wheels; use the 64-bit image"
    "$1" -c 'import ensurepip' 2>/dev/null || fail "Python's venv is missing: apt install python3-venv"
}

build() {
    echo "Building in $new; this takes a few minutes on a Raspberry Pi."
    chmod 755 "$new"
    "$1" -m venv "$new"
    # Wheels only: compiling SciPy on a Pi would take hours, and then run out of memory.
    "$new/bin/pip" install --quiet --disable-pip-version-check --no-cache-dir --only-binary :all: "$2"
    "$new/bin/ehgw" --version >/dev/null
    cp -R "$2/systemd" "$2/config" "$new/"
    chmod -R u=rwX,go=rX "$new/systemd" "$new/config"
    sync --file-system "$new" # a power cut must not leave `current` pointing at empty files
}

# One that the old release refuses too is no reason to keep the old release.
check_configurations() {
    local config
    for config in "$etc/ehgw.toml" "$etc"/*/ehgw.toml; do
        if [[ -e $config && -n $old ]] && "$old/bin/ehgw" check --config "$config" &>/dev/null; then
            "$new/bin/ehgw" check --config "$config" >/dev/null || fail "the new release refuses $config"
        fi
    done
}

activate() {
    local name
    mkdir -p "$bin" "$unit_folder"
    ln -sfn "${1##*/}" "$home/next"
    mv -T "$home/next" "$home/current"
    for name in "${PROGRAMS[@]}"; do
        ln -sfn "$home/current/bin/$name" "$bin/$name"
    done
    for name in "${UNITS[@]}"; do
        install -m 644 "$1/systemd/$name" "$unit_folder/$name"
    done
    sync --file-system "$home" "$unit_folder"
    manage daemon-reload
}

undo() {
    set +e
    trap '' HUP INT TERM
    if [[ $home/current -ef $new ]]; then
        if [[ -n $old ]]; then
            activate "$old"
            restart_running
        else
            remove_files
        fi
    fi
    rm -rf -- "$new"
    if [[ -n $old ]]; then
        echo "The upgrade failed, and the old release stays." >&2
    else
        rm -rf -- "$home"
        echo "The install failed." >&2
    fi
}

list_running() {
    local listing
    listing=$(manage list-units --state=active,reloading --plain --no-legend ehgw.service 'ehgw@*.service')
    mapfile -t running < <(awk 'NF { print $1 }' <<<"$listing")
}

restart_running() {
    ((${#running[@]} == 0)) || manage restart "${running[@]}"
}

start_every_site() {
    local config units=()
    [[ ! -e $etc/ehgw.toml ]] || units+=(ehgw.service)
    for config in "$etc"/*/ehgw.toml; do
        [[ ! -e $config ]] || units+=("ehgw@$(basename "$(dirname "$config")").service")
    done
    manage enable "${units[@]}"
    manage start "${units[@]}" || fail "ehgw is installed, but did not start; see: journalctl --unit 'ehgw*'"
}

remove() {
    if [[ -e $unit_folder/ehgw.service && -e $unit_folder/ehgw@.service ]]; then
        manage stop ehgw.service 'ehgw@*.service'
        manage disable "${UNITS[@]}" # a template stands for all its instances
    fi
    remove_files
    echo "Removed ehgw. Any configuration in $etc and state in $root/var/lib/private/ehgw* are kept."
}

remove_files() {
    local name
    for name in "${PROGRAMS[@]}"; do
        [[ $(readlink "$bin/$name") != "$home"/* ]] || rm -- "$bin/$name"
    done
    for name in "${UNITS[@]}"; do
        rm -f -- "$unit_folder/$name"
    done
    rm -rf -- "$home"
    manage daemon-reload
}

# Where systemd does not run, as under --root or in an image being built, units can only be enabled.
manage() {
    if [[ -n ${SYSTEMCTL-} ]]; then
        "$SYSTEMCTL" "$@"
    elif [[ -z $root && -d /run/systemd/system ]]; then
        systemctl "$@"
    elif [[ $1 == enable || $1 == disable ]]; then
        systemctl --quiet --root "${root:-/}" "$@"
    fi
}

usage() {
    sed -n '2,/^set /s/^# \?//p' "${BASH_SOURCE[0]}" >&$(($1 ? 2 : 1))
    exit "$1"
}

fail() {
    echo "install.sh: $1" >&2
    exit 1
}

main "$@"
