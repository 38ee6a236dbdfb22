#!/usr/bin/env bash
# Writes NAME.crt and NAME.key in this folder, signed by ca.crt and ca.key, which are made if they are absent.
#
#   make-certificate.sh broker HOST...    for a broker, with every name and address that clients reach it by
#   make-certificate.sh NAME              for a mote or a gateway that logs in as NAME
set -euo pipefail
umask 077

# Twenty years, since nobody climbs to a mote to renew one. Elliptic keys make the handshake cheap for it.
new_key=(-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 7305)

quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" >&2 && exit 1; }
}

name=${1-}
if [[ ! $name =~ ^[A-Za-z0-9_][A-Za-z0-9_.-]*$ || ($name == broker && $# == 1) || $name == ca ]]; then
    sed -n '2,/^set /s/^# \?//p' "$0" >&2
    exit 2
fi
shift
[[ ! -e $name.key ]] || { echo "$name.key exists; remove it to make a new one" >&2 && exit 2; }

if [[ ! -e ca.crt && ! -e ca.key ]]; then
    quietly openssl req -x509 "${new_key[@]}" -subj "/CN=ehgw authority" -keyout ca.key -out ca.crt \
        -addext keyUsage=critical,keyCertSign
fi

purpose=(-addext extendedKeyUsage=clientAuth)
if (($#)); then
    hosts=
    for host; do
        [[ $host =~ ^[0-9.]+$|: ]] && hosts+=,IP:$host
        hosts+=,DNS:$host # addresses too, for small TLS libraries that look only at names
    done
    purpose=(-addext extendedKeyUsage=serverAuth -addext "subjectAltName=${hosts#,}")
fi
quietly openssl req -x509 -CA ca.crt -CAkey ca.key "${new_key[@]}" -subj "/CN=$name" \
    -keyout "$name.key" -out "$name.crt" -addext basicConstraints=critical,CA:FALSE "${purpose[@]}"
chmod 644 ca.crt "$name.crt"
echo "Wrote $name.crt and $name.key, signed by ca.crt."
