#!/usr/bin/env bash
# Writes NAME.crt and NAME.key in this folder, signed by ca.crt and ca.key, which are made if they are absent.
#
#   make-certificate.sh broker HOST...    for a broker, with every name and address that clients reach it by
#   make-certificate.sh NAME              for a mote or a gateway that logs in as NAME
#   make-certificate.sh --revoke NAME     adds NAME.crt to crl.pem, the list of certificates to refuse
set -euo pipefail
umask 077

# Twenty years, since nobody climbs to a mote to renew one. Elliptic keys make the handshake cheap for it.
new_key=(-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 7305)
authority=(-subj "/CN=ehgw authority" -addext keyUsage=critical,keyCertSign,cRLSign)

quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" >&2 && exit 1; }
}

revoke() {
    [[ -e $1.crt && -e ca.crt && -e ca.key ]] || { echo "$1.crt, ca.crt and ca.key must be here" >&2 && exit 2; }
    if [[ $(openssl x509 -in ca.crt -noout -ext keyUsage) != *"CRL Sign"* ]]; then
        # The same key and name, so every certificate stays good, and motes can keep the ca.crt that they have.
        quietly openssl req -x509 -key ca.key -days 7305 "${authority[@]}" -out ca.crt
        echo "Renewed ca.crt, which could not sign a list of revoked certificates. Give the broker the new one."
    fi
    touch revoked.txt
    local settings=$'[ca]\ndefault_ca = list\n[list]\ndatabase = revoked.txt\nunique_subject = no'
    local ca=(openssl ca -cert ca.crt -keyfile ca.key -md sha256)
    quietly "${ca[@]}" -config <(echo "$settings") -revoke "$1.crt"
    quietly "${ca[@]}" -config <(echo "$settings") -gencrl -crldays 7305 -out crl.pem
    chmod 644 crl.pem
    echo "Wrote crl.pem, which now lists $1.crt. Keep revoked.txt beside ca.key."
}

if [[ ${1-} == --revoke && $# == 2 ]]; then
    revoke "$2"
    exit
fi

name=${1-}
if [[ ! $name =~ ^[A-Za-z0-9_][A-Za-z0-9_.-]*$ || ($name == broker && $# == 1) || $name == ca ]]; then
    sed -n '2,/^set /s/^# \?//p' "$0" >&2
    exit 2
fi
shift
[[ ! -e $name.key ]] || { echo "$name.key exists; remove it to make a new one" >&2 && exit 2; }

if [[ ! -e ca.crt && ! -e ca.key ]]; then
    quietly openssl req -x509 "${new_key[@]}" "${authority[@]}" -keyout ca.key -out ca.crt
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
