#!/usr/bin/env bash
# Writes dist/ehgw_<version>_<arch>.deb. Needs dpkg-deb, pip and the network, and no root.
#
#   systemd/debian/build.sh [amd64 | arm64]        default: this machine's architecture
#
# PYTHON chooses the interpreter that runs pip. DEBFULLNAME and DEBEMAIL name the maintainer.
set -euo pipefail
umask 022
here=$(realpath -- "$(dirname -- "${BASH_SOURCE[0]}")")
cd "$here/../.."

# Debian 12's and 13's. One tree serves both, since a compiled module carries its Python's version in its name.
PYTHONS=(3.11 3.13)
GLIBC_MINOR=36 # Debian 12's

main() {
    command -v dpkg-deb >/dev/null || fail "dpkg-deb is missing: build on Debian or Ubuntu, or install dpkg"
    arch=${1:-$(dpkg --print-architecture)}
    case $arch in
    amd64) processor=x86_64 ;;
    arm64) processor=aarch64 ;;
    *) fail "NumPy and SciPy publish no wheels for $arch: choose amd64 or arm64" ;;
    esac
    version=$(sed -n 's/^__version__ = "\(.*\)"/\1/p' ehgw/__init__.py)
    maintainer="${DEBFULLNAME:-The ehgw project} <${DEBEMAIL:-ehgw@localhost}>"
    scratch=$(mktemp --directory)
    trap 'rm -rf -- "$scratch"' EXIT
    root=$scratch/root home=$scratch/root/usr/lib/ehgw docs=$scratch/root/usr/share/doc/ehgw
    libraries=$home/lib/python${PYTHONS[0]}/site-packages

    add_libraries
    add_programs
    add_units
    add_documents
    add_control
    mkdir -p dist
    dpkg-deb --root-owner-group -Zxz -z1 --build "$root" "$scratch/ehgw.deb" >/dev/null
    mv "$scratch/ehgw.deb" "dist/ehgw_${version}_$arch.deb"
    echo "dist/ehgw_${version}_$arch.deb"
}

pip() {
    "${PYTHON:-python3}" -m pip --quiet --disable-pip-version-check "$@"
}

# The oldest Python chooses the versions, and the others take the same ones.
add_libraries() {
    local python minor platforms=(--platform "manylinux2014_$processor")
    for ((minor = 17; minor <= GLIBC_MINOR; minor++)); do
        platforms+=(--platform "manylinux_2_${minor}_$processor")
    done
    pip wheel --no-deps --wheel-dir "$scratch" .
    mkdir -p "$libraries"
    for python in "${PYTHONS[@]}"; do
        bundled >"$scratch/versions"
        pip install --target "$scratch/$python" --python-version "$python" "${platforms[@]}" \
            --only-binary :all: --no-compile --no-warn-conflicts --root-user-action ignore \
            --constraint "$scratch/versions" "$scratch"/ehgw-*.whl
        cp -RT "$scratch/$python" "$libraries"
        [[ -e $home/lib/python$python ]] || ln -s "python${PYTHONS[0]}" "$home/lib/python$python"
    done
    find "$libraries"/{joblib,numpy,scipy} -type d \( -name test -o -name tests \) -prune -exec rm -r -- {} +
    rm "$libraries"/ehgw-*.dist-info/direct_url.json # names the folder that it was built in
}

# Each library so far, as name==version.
bundled() {
    find "$libraries" -maxdepth 1 -name '*.dist-info' ! -name 'ehgw-*' -printf '%f\n' |
        sed 's/\.dist-info$//; s/-/==/' | sort --ignore-case
}

# A virtual environment around the system's Python, so that no other package's libraries are seen.
add_programs() {
    local name
    mkdir -p "$home/bin" "$root/usr/bin"
    printf 'home = /usr/bin\ninclude-system-site-packages = false\n' >"$home/pyvenv.cfg"
    ln -s ../../../bin/python3 "$home/bin/python"
    for name in ehgw ehgw-hil; do
        sed '1c#!/usr/lib/ehgw/bin/python -I' "$libraries/bin/$name" >"$home/bin/$name"
        chmod 755 "$home/bin/$name"
        ln -s "../lib/ehgw/bin/$name" "$root/usr/bin/$name"
    done
    rm -r "${libraries:?}/bin"
    find "$libraries" -type f -exec chmod 644 {} +
    install -D "$here/rtupdate" "$root/usr/share/python3/runtime.d/ehgw.rtupdate"
}

add_units() {
    local name
    mkdir -p "$root/lib/systemd/system"
    for name in ehgw.service ehgw@.service; do
        sed 's|/opt/ehgw/current/bin|/usr/bin|' "systemd/$name" >"$root/lib/systemd/system/$name"
    done
}

add_documents() {
    mkdir -p "$docs" "$root/usr/share/ehgw"
    cp -R README.md docs "$docs"
    tar --create --exclude state config | tar --extract --no-same-permissions --directory "$root/usr/share/ehgw"
    ln -s ../../ehgw/config "$docs/config"
    { cat "$here/copyright" && bundled | sed 's/^/  /; s/==/ /'; } >"$docs/copyright"
    printf 'ehgw (%s) unstable; urgency=medium\n\n  * Build version %s.\n\n -- %s  %s\n' \
        "$version" "$version" "$maintainer" "$(date --rfc-email --reference ehgw/__init__.py)" |
        gzip -9n >"$docs/changelog.gz"
    install -D -m 644 "$here/lintian-overrides" "$root/usr/share/lintian/overrides/ehgw"
}

add_control() {
    chmod -R u=rwX,go=rX "$root"
    install -D -t "$root/DEBIAN" "$here"/{postinst,prerm,postrm}
    (cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
    cat - "$here/control" >"$root/DEBIAN/control" <<END
Package: ehgw
Version: $version
Architecture: $arch
Maintainer: $maintainer
Installed-Size: $(du --summarize --apparent-size --block-size 1K "$root" | cut -f1)
END
}

fail() {
    echo "build.sh: $1" >&2
    exit 1
}

main "$@"
